// Package waveform turns formulas and tables into functions of time, and inspects them.
package waveform

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Func is a function of time.
type Func = func(t float64) float64

// The limits of a formula.
const (
	maxFormulaLength = 4000
	maxFormulaDepth  = 200
)

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func step(x float64) float64 { return truth(x >= 0) }

var unary = map[string]func(float64) float64{
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "exp": math.Exp, "log": math.Log, "ln": math.Log,
	"sqrt": math.Sqrt, "abs": math.Abs, "erf": math.Erf, "erfc": math.Erfc, "floor": math.Floor, "ceil": math.Ceil,
	"step": step, "heaviside": step,
	"sech": func(x float64) float64 { return 1 / math.Cosh(x) },
	"sign": func(x float64) float64 { return truth(x > 0) - truth(x < 0) },
}

var binary = map[string]func(a, b float64) float64{
	"min": math.Min, "max": math.Max, "pow": math.Pow, "mod": math.Mod, "rem": math.Mod, "floormod": floorMod,
}

// floorMod is the remainder with the sign of b.
func floorMod(a, b float64) float64 {
	r := math.Mod(a, b)
	if r != 0 && (r < 0) != (b < 0) {
		return r + b
	}
	return r
}

var constants = map[string]float64{"pi": math.Pi, "π": math.Pi, "e": math.E}

var operators = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": math.Pow, "**": math.Pow, "%": math.Mod,
	"<": func(a, b float64) float64 { return truth(a < b) }, "<=": func(a, b float64) float64 { return truth(a <= b) },
	">": func(a, b float64) float64 { return truth(a > b) }, ">=": func(a, b float64) float64 { return truth(a >= b) },
	"==": func(a, b float64) float64 { return truth(a == b) }, "!=": func(a, b float64) float64 { return truth(a != b) },
	"&&": and, "and": and, "||": or, "or": or,
}

func and(a, b float64) float64 { return truth(a != 0 && b != 0) }
func or(a, b float64) float64  { return truth(a != 0 || b != 0) }

// Constant returns a function that is v at all times.
func Constant(v float64) Func { return constant[float64](v) }

func constant[T any](v float64) func(T) float64 { return func(T) float64 { return v } }

// Variables are the names that a formula may use, in lower case, and how to get each from its argument.
type Variables[T any] map[string]func(T) float64

// Compile turns a formula into a function. The expression library only parses: its evaluator has
// integers and allocates.
func (v Variables[T]) Compile(text string) (func(T) float64, error) {
	tree, err := parse(text)
	if err != nil {
		return nil, err
	}
	return v.compile(tree, 0)
}

func parse(text string) (ast.Node, error) {
	switch {
	case len(text) > maxFormulaLength:
		return nil, fmt.Errorf("the formula is longer than %d characters", maxFormulaLength)
	case strings.Contains(text, "//") || strings.Contains(text, "/*"): // the parser would drop the rest as a comment
		return nil, errors.New(`"//" and "/*" are not operators`)
	case nesting(text) > maxFormulaDepth:
		return nil, errTooDeep
	}
	tree, err := parser.Parse(strings.ToLower(text))
	if parseError := (*file.Error)(nil); errors.As(err, &parseError) {
		return nil, fmt.Errorf("the formula does not parse: %s, at character %d", textfile.Clip(parseError.Message), parseError.From+1)
	} else if err != nil {
		return nil, fmt.Errorf("the formula does not parse: %w", err)
	}
	return tree.Node, nil
}

var ofTime = Variables[float64]{"t": func(t float64) float64 { return t }}

// FormulaBreaks returns the jumps, kinks and peaks of a formula that Formula takes.
func FormulaBreaks(text string) Breaks {
	tree, err := parse(text)
	if err != nil {
		return nil
	}
	return newTerm(tree).breaks
}

// Formula compiles a formula in t. At t = 0 the result gives the limit from above.
func Formula(text string) (Func, error) {
	f, err := ofTime.Compile(text)
	if err != nil {
		return nil, err
	}
	start := f(1e-100)
	if !(math.Abs(start-f(1e-50)) < 1e-9) {
		return nil, errors.New("the formula is not finite at t = 0")
	}
	if math.Abs(start-f(0)) < 1e-12 {
		return f, nil
	}
	return func(t float64) float64 {
		if t == 0 {
			return start
		}
		return f(t)
	}, nil
}

var errTooDeep = fmt.Errorf("the formula is nested more than %d deep", maxFormulaDepth)

func nesting(text string) (deepest int) {
	depth := 0
	for _, c := range text {
		depth += int(truth(c == '(') - truth(c == ')'))
		deepest = max(deepest, depth)
	}
	return deepest
}

func (v Variables[T]) compile(node ast.Node, depth int) (func(T) float64, error) {
	if depth > maxFormulaDepth {
		return nil, errTooDeep
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant[T](float64(n.Value)), nil
	case *ast.FloatNode:
		return constant[T](n.Value), nil
	case *ast.IdentifierNode:
		return v.identifier(n.Value)
	case *ast.UnaryNode:
		if n.Operator == "-" || n.Operator == "+" {
			return v.apply(operators[n.Operator], depth, &ast.FloatNode{}, n.Node)
		}
	case *ast.BinaryNode:
		if op := operators[n.Operator]; op != nil {
			return v.apply(op, depth, n.Left, n.Right)
		}
		return nil, fmt.Errorf("the formula has the unknown operator %q", n.Operator)
	case *ast.BuiltinNode:
		return v.call(n.Name, n.Arguments, depth)
	case *ast.CallNode:
		return v.call(n.Callee.String(), n.Arguments, depth)
	case *ast.ConditionalNode:
		f, err := v.compileAll(depth, n.Cond, n.Exp1, n.Exp2)
		return func(t T) float64 { return f[2-int(truth(f[0](t) != 0))](t) }, err
	}
	return nil, fmt.Errorf("%q is not arithmetic", textfile.Clip(node.String()))
}

func (v Variables[T]) identifier(name string) (func(T) float64, error) {
	if variable := v[name]; variable != nil {
		return variable, nil
	}
	if value, ok := constants[name]; ok {
		return constant[T](value), nil
	}
	return nil, fmt.Errorf("the formula has the unknown name %q; it knows %s and e, and those in [parameters]", textfile.Clip(name),
		strings.Join(append(slices.Sorted(maps.Keys(v)), "pi"), ", "))
}

func (v Variables[T]) compileAll(depth int, nodes ...ast.Node) (funcs []func(T) float64, err error) {
	funcs = make([]func(T) float64, len(nodes))
	for i, node := range nodes {
		funcs[i], err = v.compile(node, depth+1)
		if err != nil {
			return nil, err
		}
	}
	return funcs, nil
}

func (v Variables[T]) apply(op func(a, b float64) float64, depth int, a, b ast.Node) (func(T) float64, error) {
	f, err := v.compileAll(depth, a, b)
	return func(t T) float64 { return op(f[0](t), f[1](t)) }, err
}

func (v Variables[T]) call(name string, arguments []ast.Node, depth int) (func(T) float64, error) {
	one, two := unary[name], binary[name]
	switch {
	case one != nil && len(arguments) == 1:
		f, err := v.compile(arguments[0], depth+1)
		return func(t T) float64 { return one(f(t)) }, err
	case two != nil && len(arguments) == 2:
		return v.apply(two, depth, arguments[0], arguments[1])
	case one != nil || two != nil:
		return nil, fmt.Errorf("%s cannot take %d arguments", name, len(arguments))
	}
	names := slices.Concat(slices.Sorted(maps.Keys(unary)), slices.Sorted(maps.Keys(binary)))
	return nil, fmt.Errorf("the formula has the unknown function %q%s", textfile.Clip(name), textfile.Suggest(name, names))
}
