package waveform

import (
	"math"

	"github.com/expr-lang/expr/ast"
)

// term is a node of a formula that has compiled, with one shape for operators and functions.
type term struct {
	name  string // of an operator, a function or a variable; "?" for a condition, and "" for a number
	value float64
	args  []*term

	one func(float64) float64      // the function, if it has one argument
	two func(a, b float64) float64 // or two
}

var synonyms = map[string]string{"**": "^", "pow": "^", "&&": "and", "||": "or", "%": "mod", "ln": "log", "heaviside": "step", "π": "pi"}

func newTerm(node ast.Node) *term {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return &term{value: float64(n.Value)}
	case *ast.FloatNode:
		return &term{value: n.Value}
	case *ast.IdentifierNode:
		x := newCall(n.Value)
		x.value = constants[n.Value]
		return x
	case *ast.UnaryNode:
		return newCall(n.Operator, &ast.FloatNode{}, n.Node)
	case *ast.BinaryNode:
		return newCall(n.Operator, n.Left, n.Right)
	case *ast.BuiltinNode:
		return newCall(n.Name, n.Arguments...)
	case *ast.CallNode:
		return newCall(n.Callee.String(), n.Arguments...)
	case *ast.ConditionalNode:
		return newCall("?", n.Cond, n.Exp1, n.Exp2)
	}
	return &term{value: math.NaN()}
}

func newCall(name string, arguments ...ast.Node) *term {
	x := &term{name: name, one: unary[name], two: binary[name]}
	if x.two == nil {
		x.two = operators[name]
	}
	if usual, ok := synonyms[name]; ok {
		x.name = usual
	}
	for _, argument := range arguments {
		x.args = append(x.args, newTerm(argument))
	}
	return x
}

// isVariable reports whether the term is a name other than pi and e.
func (x *term) isVariable() bool { return x.name != "" && x.args == nil && x.value == 0 }

// has reports whether the term, or one within it, passes a test.
func (x *term) has(test func(*term) bool) bool {
	for _, arg := range x.args {
		if arg.has(test) {
			return true
		}
	}
	return test(x)
}

func (x *term) isComparison() bool {
	switch x.name {
	case "<", "<=", ">", ">=", "==", "!=":
		return true
	}
	return false
}

// isStaircase reports whether the term is constant between its jumps, whatever its arguments.
func (x *term) isStaircase() bool {
	switch x.name {
	case "step", "sign", "floor", "ceil", "and", "or":
		return true
	}
	return x.isComparison()
}

// trace evaluates a formula in t, and folds into path the side that each of its switches takes.
func (x *term) trace(t float64, path *uint64) float64 {
	take := func(side float64) { *path = *path*1099511628211 + uint64(int64(side)) + 1 }
	if x.isVariable() {
		return t
	}
	if x.args == nil {
		return x.value
	}
	a := x.args[0].trace(t, path)
	if x.name == "?" {
		take(truth(a != 0))
		return x.args[2-int(truth(a != 0))].trace(t, path)
	}
	var b, v float64
	if x.one != nil {
		v = x.one(a)
	} else {
		b = x.args[1].trace(t, path)
		v = x.two(a, b)
	}
	switch x.name {
	case "abs", "min", "max":
		take(truth(a < b))
	case "mod", "rem", "floormod":
		take(quotient(a, b, v))
	default:
		if x.isStaircase() {
			take(v)
		}
	}
	return v
}

// quotient is the whole number q in a = q b + remainder.
func quotient(a, b, remainder float64) float64 { return math.Round((a - remainder) / b) }
