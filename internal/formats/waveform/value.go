package waveform

import (
	"errors"
	"fmt"
	"math/cmplx"
	"regexp"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// token is a number, perhaps an imaginary one, or a name, perhaps that of a function.
var token = regexp.MustCompile(`((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)((?:im|i|j)\b)?|([\pL_][\pL\d_]*)(\s*\()?`)

// Substitute writes numbers in the place of the names that lookup knows.
func Substitute(text string, lookup func(name string) (complex128, bool)) string {
	return token.ReplaceAllStringFunc(text, func(word string) string {
		parts := token.FindStringSubmatch(word)
		if parts[3] == "" || parts[4] != "" {
			return word
		}
		value, known := lookup(word)
		switch {
		case !known:
			return word
		case imag(value) != 0:
			return "(" + Number(real(value)) + "+" + Number(imag(value)) + "*i)"
		}
		return Number(real(value))
	})
}

// Number writes one for a formula, with all its digits.
func Number(v float64) string { return "(" + strconv.FormatFloat(v, 'g', -1, 64) + ")" }

// Mentions reports whether a formula has one of some names, in any letter case.
func Mentions(text string, names ...string) (found bool) {
	Substitute(text, func(word string) (complex128, bool) {
		for _, name := range names {
			found = found || strings.EqualFold(word, name)
		}
		return 0, false
	})
	return found
}

// Value works out a formula without variables, in which i is the imaginary unit.
func Value(text string) (complex128, error) {
	tree, err := parse(token.ReplaceAllStringFunc(text, func(word string) string {
		if parts := token.FindStringSubmatch(word); parts[2] != "" {
			return "(" + parts[1] + "*i)"
		}
		return word
	}))
	if err != nil {
		return 0, err
	}
	v, err := evaluate(tree, 0)
	if err == nil && (cmplx.IsNaN(v) || cmplx.IsInf(v)) {
		err = errors.New("the formula is not finite")
	}
	return v, err
}

var (
	complexOperators = map[string]func(a, b complex128) complex128{
		"+": func(a, b complex128) complex128 { return a + b }, "-": func(a, b complex128) complex128 { return a - b },
		"*": func(a, b complex128) complex128 { return a * b }, "/": func(a, b complex128) complex128 { return a / b },
		"^": cmplx.Pow, "**": cmplx.Pow,
	}
	complexFunctions = map[string]func(complex128) complex128{"exp": cmplx.Exp, "sqrt": cmplx.Sqrt, "sin": cmplx.Sin, "cos": cmplx.Cos, "conj": cmplx.Conj}
)

// evaluate leaves each part without an i to the real arithmetic.
func evaluate(node ast.Node, depth int) (complex128, error) {
	if depth > maxFormulaDepth {
		return 0, errTooDeep
	}
	if !Mentions(node.String(), "i", "conj") {
		f, err := Variables[float64]{}.compile(node, depth)
		if err != nil {
			return 0, err
		}
		return complex(f(0), 0), nil
	}
	apply := func(operator string, a, b ast.Node) (complex128, error) {
		left, errLeft := evaluate(a, depth+1)
		right, errRight := evaluate(b, depth+1)
		if errLeft != nil {
			return 0, errLeft
		}
		return complexOperators[operator](left, right), errRight
	}
	switch n := node.(type) {
	case *ast.IdentifierNode:
		if n.Value == "i" {
			return 1i, nil
		}
	case *ast.UnaryNode:
		if complexOperators[n.Operator] != nil {
			return apply(n.Operator, &ast.FloatNode{}, n.Node)
		}
	case *ast.BinaryNode:
		if complexOperators[n.Operator] != nil {
			return apply(n.Operator, n.Left, n.Right)
		}
	case *ast.CallNode:
		if f := complexFunctions[n.Callee.String()]; f != nil && len(n.Arguments) == 1 {
			v, err := evaluate(n.Arguments[0], depth+1)
			return f(v), err
		}
	}
	return 0, fmt.Errorf("%q takes no complex numbers; those go with + - * / ^, exp, sqrt, sin, cos and conj", textfile.Clip(node.String()))
}
