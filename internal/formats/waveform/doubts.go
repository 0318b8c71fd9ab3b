package waveform

import (
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/keldysh-go/keldysh/model"
)

// Doubts says where a formula that compiles probably does not mean what it says. arguments are some that it will meet.
func (v Variables[T]) Doubts(text string, arguments iter.Seq[T]) []string {
	tree, err := parse(text)
	if err != nil {
		return nil
	}
	root := newTerm(tree)
	doubts := capitalDoubts(text, root)
	var visit func(x, parent *term)
	visit = func(x, parent *term) {
		for _, rule := range rules {
			if doubt := rule(x, parent); doubt != "" && !slices.Contains(doubts, doubt) {
				doubts = append(doubts, doubt)
			}
		}
		for _, arg := range x.args {
			visit(arg, x)
		}
	}
	visit(root, &term{})
	for _, trap := range traps {
		if match := trap.pattern.FindStringSubmatch(strings.ToLower(text)); match != nil {
			doubts = append(doubts, fmt.Sprintf(trap.doubt, strings.TrimSpace(match[1])))
		}
	}
	if root.has(func(x *term) bool { return x.name == "mod" }) && v.dependsOnSignOfMod(text, arguments) {
		doubts = append(doubts, "mod and % meet a negative number here, and keep its sign: mod(-1, 4) is -1, as in C and Fortran; "+
			"write rem(a, b) to say so, or floormod(a, b) for the 3 of numpy, Julia and MATLAB, which continues a pulse train to earlier times")
	}
	return doubts
}

var words = regexp.MustCompile(`[0-9.]+(?:[eE][-+]?[0-9]+)?|[\pL_][\pL_0-9]*`)

// capitalDoubts finds an E or a T that is probably a parameter. A formula that is in capitals throughout has its time in T.
func capitalDoubts(text string, root *term) (doubts []string) {
	names := words.FindAllString(text, -1)
	inCapitals := slices.ContainsFunc(names, func(name string) bool {
		lower := strings.ToLower(name)
		return name != lower && (unary[lower] != nil || binary[lower] != nil)
	})
	if slices.Contains(names, "T") && (slices.Contains(names, "t") || !inCapitals) {
		doubts = append(doubts, "T is read as the time t; if it is a period or a temperature, declare it in [parameters], and otherwise write t")
	}
	if name := strayEuler(names, root); name != "" {
		doubts = append(doubts, name+" is read as Euler's number 2.718; if it is an amplitude, an energy or a charge, declare it in [parameters]. "+
			"A power of ten is written as in 1e-3, and that number as exp(1)")
	}
	return doubts
}

// strayEuler returns e or E, as it is spelt, if that is used other than for an exponential.
func strayEuler(names []string, root *term) string {
	capital := slices.Contains(names, "E")
	isEuler := func(x *term) bool { return x.name == "e" }
	stray := isEuler(root) || root.has(func(x *term) bool {
		if x.name == "^" && isEuler(x.args[0]) {
			return capital && !x.args[1].varies()
		}
		return x.name != "log" && slices.ContainsFunc(x.args, isEuler)
	})
	switch {
	case !stray:
		return ""
	case capital:
		return "E"
	}
	return "e"
}

func (x *term) varies() bool { return x.has((*term).isVariable) }

func (x *term) isTime() bool { return x.name == "t" || x.name == "t_prime" || x.name == "tau" }

// glides reports whether a term changes continuously with a time or a density.
func (x *term) glides() bool {
	switch {
	case x.isStaircase():
		return false
	case x.name == "?":
		return x.args[1].glides() || x.args[2].glides()
	}
	return x.isTime() || x.name == "n_i" || x.name == "n_j" || slices.ContainsFunc(x.args, (*term).glides)
}

// rules each return a doubt about one term, or "".
var rules = []func(x, parent *term) string{instantDoubt, nestedComparisonDoubt, looseComparisonDoubt, constantConditionDoubt, lostFactorDoubt, degreesDoubt}

func instantDoubt(x, parent *term) string {
	if x.name != "==" && x.name != "!=" || !slices.ContainsFunc(x.args, (*term).glides) {
		return ""
	}
	if parent.name == "?" && slices.ContainsFunc(parent.args[1:], (*term).glides) { // it fills in a 0/0
		return ""
	}
	return x.name + " singles out instants, which last no time and which rounding may miss; compare with < or >, or give a drive a kick"
}

func nestedComparisonDoubt(x, _ *term) string {
	if !x.isComparison() || x.args[0].isComparison() == x.args[1].isComparison() {
		return ""
	}
	isTruth := func(arg *term) bool { return arg.name == "" && (arg.value == 0 || arg.value == 1) }
	if (x.name == "==" || x.name == "!=") && slices.ContainsFunc(x.args, isTruth) {
		return ""
	}
	return fmt.Sprintf("%s compares the 0 or 1 of another comparison; join two conditions with and", x.name)
}

// looseComparisonDoubt finds sin(t) * t > 2 and t > 2 * sin(t), whose values are only 0 and 1.
func looseComparisonDoubt(x, parent *term) string {
	if !x.isComparison() || parent.args != nil {
		return ""
	}
	left, right := x.args[0], x.args[1]
	timeLast := (left.name == "*" || left.name == "+") && left.args[1].isTime()
	timeFirst := left.isTime() && (right.name == "*" || right.name == "+") && right.has((*term).isTime) && !right.args[0].varies()
	if !timeLast && !timeFirst {
		return ""
	}
	return fmt.Sprintf("%s is applied last, so the whole formula is 0 or 1; put the comparison in parentheses, as in sin(t) * (t > 2)", x.name)
}

func constantConditionDoubt(x, _ *term) string {
	isNumber := func(arg *term) bool { return arg.name == "" }
	if x.name != "and" && x.name != "or" || !slices.ContainsFunc(x.args, isNumber) {
		return ""
	}
	return fmt.Sprintf("one side of %q is a plain number, and so always true or always false; give each side its own comparison", x.name)
}

// lostFactorDoubt finds t > 1 ? 1 : 0 * sin(t).
func lostFactorDoubt(x, _ *term) string {
	if x.name != "?" {
		return ""
	}
	first := x.args[2]
	for first.name == "*" || first.name == "/" || first.name == "+" && first == x.args[2] {
		first = first.args[0]
	}
	if first == x.args[2] || first.name != "" || first.value != 0 {
		return ""
	}
	return "all that follows the colon belongs to the second case of ? :, which begins with 0; put the condition with both cases in parentheses"
}

func degreesDoubt(x, _ *term) string {
	if x.name != "sin" && x.name != "cos" && x.name != "tan" {
		return ""
	}
	angle, usual := x.args[0], []float64{30, 45, 60, 90, 120, 135, 180, 270, 360}
	if angle.name == "+" { // with a minus it is a delay
		angle = angle.args[1]
	}
	if angle.name != "" || !slices.Contains(usual, angle.value) {
		return ""
	}
	return fmt.Sprintf("%s takes radians; if %g is in degrees, write %g*pi/180", x.name, angle.value, angle.value)
}

// traps need the text, since the tree has no parentheses. The first group of a pattern goes into its doubt.
var traps = []struct {
	pattern *regexp.Regexp
	doubt   string
}{
	{regexp.MustCompile(`((?:\^|\*\*)\s*-?\s*1\s*/\s*[0-9.]+)`), "in %s the exponent ends before the /; put a fraction in parentheses, as in t^(1/2)"},
	{regexp.MustCompile(`\b(e\s*(?:\^|\*\*)\s*-\s*t(?:\s*(?:\^|\*\*)\s*2)?\s*/\s*[0-9.]+)`), "in %s the exponent ends before the /; write exp(...) around all of it"},
	{regexp.MustCompile(`\b(e\s*(?:\^|\*\*)\s*-?\s*[0-9.]+\s*\*\s*t)\b`), "in %s the exponent ends before the *; write exp(...) around all of it"},
	{regexp.MustCompile(`(?:\^|\*\*)\s*2\s*(/\s*2\s*\*\s*[0-9.]+\s*(?:\^|\*\*)\s*2)`), "%s divides by 2 and multiplies by the square; put a whole denominator in parentheses"},
}

// floored gives a formula the other convention for mod and %.
type floored struct{}

func (floored) Visit(node *ast.Node) {
	var arguments []ast.Node
	if n, ok := (*node).(*ast.BinaryNode); ok && n.Operator == "%" {
		arguments = []ast.Node{n.Left, n.Right}
	}
	if n, ok := (*node).(*ast.CallNode); ok && n.Callee.String() == "mod" {
		arguments = n.Arguments
	}
	if arguments != nil {
		*node = &ast.BuiltinNode{Name: "floormod", Arguments: arguments}
	}
}

// dependsOnSignOfMod reports whether the two conventions give a formula different values.
func (v Variables[T]) dependsOnSignOfMod(text string, arguments iter.Seq[T]) bool {
	tree, _ := parse(text)
	given, _ := v.compile(tree, 0)
	ast.Walk(&tree, floored{})
	other, _ := v.compile(tree, 0)
	size, change := 0.0, 0.0
	for x := range arguments {
		a, b := given(x), other(x)
		if isFinite(a - b) {
			size, change = max(size, math.Abs(a)), max(change, math.Abs(a-b))
		}
	}
	return change > noticed*size
}

// DriveDoubts are the Doubts about a formula in t, in a run that ends at a time.
func DriveDoubts(text string, end float64) []string {
	const spans = 1000
	tree, err := parse(text)
	if err != nil {
		return nil
	}
	ast.Walk(&tree, floored{})
	other := newTerm(tree) // it has the pulses that the formula loses
	return ofTime.Doubts(text, func(yield func(float64) bool) {
		for k := range spans {
			from, to := end*float64(k)/spans, end*float64(k+1)/spans
			breaks := append(other.breaks(from, to), model.Break{Time: to})
			for _, b := range breaks {
				if b.Time-from > 1e-12*to && !yield(from+(b.Time-from)/math.Phi) {
					return
				}
				from = b.Time
			}
			if len(breaks) > spans { // a thousand pieces show enough
				return
			}
		}
	})
}
