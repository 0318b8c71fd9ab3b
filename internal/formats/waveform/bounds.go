package waveform

import "math"

// bounds is what interval arithmetic knows of a term over a span of time.
//
// A function of an argument that hardly changes is close to a polynomial of low degree, and so are sums and
// products of such functions. Every other part counts as hidden: samples might miss it.
type bounds struct {
	low, high float64
	hidden    float64 // the size of that part
	switches  bool    // the term may jump or kink within the span
}

// The largest changes of an argument that a function follows like a polynomial.
const (
	phaseReach    = 2 // of sin and cos
	exponentReach = 4 // of exp, sinh and cosh
	edgeReach     = 1 // of tanh and its kin
	ratioReach    = 2 // as a factor, near a pole or a branch point
	plainPower    = 8 // the largest power that is a polynomial of low degree itself
)

var unbounded = bounds{low: math.Inf(-1), high: math.Inf(1), hidden: math.Inf(1)}

func exactly(v float64) bounds { return bounds{low: v, high: v} }

// spanning returns the bounds of some values.
func spanning(values ...float64) bounds {
	b := exactly(values[0])
	for _, v := range values[1:] {
		b.low, b.high = min(b.low, v), max(b.high, v)
	}
	if math.IsNaN(b.low) {
		return unbounded
	}
	return b
}

func (b bounds) fixed() bool        { return b.low == b.high }
func (b bounds) is(v float64) bool  { return b.fixed() && b.low == v }
func (b bounds) has(v float64) bool { return b.low <= v && v <= b.high }
func (b bounds) size() float64      { return max(-b.low, b.high) }

// still reports whether the term is constant, and not just too close to a kink for its values to differ.
func (b bounds) still() bool { return b.fixed() && !b.switches }

func (b bounds) width() float64 {
	if b.fixed() {
		return 0
	}
	return b.high - b.low
}

// clearOf reports whether the bounds are narrow against their distance from a point.
func (b bounds) clearOf(point float64) bool {
	return !b.has(point) && b.width() <= (ratioReach-1)*min(math.Abs(b.low-point), math.Abs(b.high-point))
}

// hasPhase reports whether the bounds hold phase + n period for a whole n.
func (b bounds) hasPhase(phase, period float64) bool {
	return !(math.Floor((b.high-phase)/period) < math.Ceil((b.low-phase)/period))
}

// hiding returns the bounds with a hidden part, which is no larger than they are.
func (b bounds) hiding(hidden float64, switches bool) bounds {
	if !(hidden < b.width()) {
		hidden = b.width()
	}
	b.hidden, b.switches = hidden, switches
	return b
}

// of completes the bounds of a function of one argument.
func (b bounds) of(argument bounds, followed bool) bounds {
	const steepest = 8 // slope of a function that is followed, against its mean slope
	switch {
	case !followed:
		return b.hiding(b.width(), argument.switches)
	case argument.hidden == 0:
		return b.hiding(0, argument.switches)
	}
	return b.hiding(steepest*b.width()*argument.hidden/argument.width(), argument.switches)
}

// undecided completes the bounds of a term that may jump.
func (b bounds) undecided(x, y bounds) bounds {
	if x.hidden > 0 || y.hidden > 0 {
		return b.hiding(b.width(), !b.fixed())
	}
	return b.hiding(0, !b.fixed())
}

// over bounds a formula in t.
func (x *term) over(from, to float64) bounds {
	if x.isVariable() {
		return bounds{low: from, high: to}
	}
	if x.args == nil {
		return exactly(x.value)
	}
	a := x.args[0].over(from, to)
	switch {
	case x.name == "?" && a.is(0):
		return x.args[2].over(from, to)
	case x.name == "?" && !a.has(0):
		return x.args[1].over(from, to)
	case x.name == "?":
		yes, no := x.args[1].over(from, to), x.args[2].over(from, to)
		either := spanning(yes.low, yes.high, no.low, no.high).undecided(a, a)
		return either.hiding(either.hidden+yes.hidden+no.hidden, true)
	case x.one != nil && a.still():
		return spanning(x.one(a.low))
	case x.one != nil:
		return x.boundFunction(a)
	}
	b := x.args[1].over(from, to)
	if a.still() && b.still() {
		return spanning(x.two(a.low, b.low))
	}
	return x.boundOperator(a, b)
}

func (x *term) boundFunction(a bounds) bounds {
	b := spanning(x.one(a.low), x.one(a.high))
	reach := func(v float64, reached bool) {
		if reached {
			b.low, b.high = min(b.low, v), max(b.high, v)
		}
	}
	switch x.name {
	case "sin", "cos":
		top := truth(x.name == "sin") * math.Pi / 2
		reach(1, a.hasPhase(top, 2*math.Pi))
		reach(-1, a.hasPhase(top+math.Pi, 2*math.Pi))
		b.low, b.high = max(b.low, -1), min(b.high, 1)
		return b.of(a, a.width() <= phaseReach)
	case "tan":
		if a.hasPhase(math.Pi/2, math.Pi) {
			return unbounded
		}
		return b.of(a, a.width()*(1+b.size()) <= edgeReach)
	case "cosh":
		reach(1, a.has(0))
		return b.of(a, a.width() <= exponentReach)
	case "exp", "sinh":
		return b.of(a, a.width() <= exponentReach)
	case "sech":
		reach(1, a.has(0))
		return b.of(a, a.width() <= edgeReach)
	case "tanh", "erf", "erfc":
		return b.of(a, a.width() <= edgeReach)
	case "atan":
		return b.of(a, a.width() <= edgeReach || a.clearOf(0))
	case "asin", "acos":
		return b.of(a, a.clearOf(1) && a.clearOf(-1))
	case "log", "sqrt":
		return b.of(a, a.clearOf(0))
	case "abs":
		reach(0, a.has(0))
		return b.hiding(a.hidden, a.switches || a.low < 0 && a.high >= 0)
	}
	return b.undecided(a, a) // a staircase
}

func (x *term) boundOperator(a, b bounds) bounds {
	switch x.name {
	case "*":
		return product(a, b)
	case "/":
		return ratio(a, b)
	case "^":
		if b.fixed() {
			return power(a, b.low)
		}
		logarithm := exactly(math.Log(a.low))
		if !a.fixed() {
			logarithm = logTerm.boundFunction(a)
		}
		return expTerm.boundFunction(product(b, logarithm))
	case "==", "!=":
		if a.high < b.low || b.high < a.low {
			return exactly(truth(x.name == "!="))
		}
		return spanning(0, 1).undecided(a, b)
	case "and", "or":
		surely, maybe := x.two(truth(!a.has(0)), truth(!b.has(0))), x.two(truth(!a.is(0)), truth(!b.is(0)))
		return spanning(surely, maybe).undecided(a, b)
	}
	corners := [4]float64{x.two(a.low, b.low), x.two(a.low, b.high), x.two(a.high, b.low), x.two(a.high, b.high)}
	c, switches := spanning(corners[:]...), a.switches || b.switches
	switch x.name {
	case "+", "-":
		return c.hiding(a.hidden+b.hidden, switches)
	case "min", "max":
		if a.high >= b.low && b.high > a.low {
			return c.hiding(a.hidden+b.hidden, true)
		}
		if (a.high < b.low) == (x.name == "min") {
			return a
		}
		return b
	case "mod", "rem", "floormod":
		q := spanning(quotient(a.low, b.low, corners[0]), quotient(a.low, b.high, corners[1]), quotient(a.high, b.low, corners[2]), quotient(a.high, b.high, corners[3]))
		if q.fixed() && !b.has(0) {
			return c.hiding(a.hidden+math.Abs(q.low)*b.hidden, switches)
		}
		return spanning(-b.size(), b.size()).undecided(a, b)
	}
	return c.undecided(a, b) // an order
}

var (
	logTerm = newCall("log")
	expTerm = newCall("exp")
)

func product(a, b bounds) bounds {
	if a.still() && a.is(0) || b.still() && b.is(0) {
		return exactly(0)
	}
	times := func(x, y float64) float64 {
		if x == 0 || y == 0 { // also against an overflow
			return 0
		}
		return x * y
	}
	c := spanning(times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high))
	return c.hiding(times(a.hidden, b.size())+times(b.hidden, a.size()), a.switches || b.switches)
}

func power(a bounds, p float64) bounds {
	whole := p == math.Trunc(p)
	if p < 0 && a.has(0) {
		return unbounded.hiding(math.Inf(1), a.switches)
	}
	b := spanning(math.Pow(a.low, p), math.Pow(a.high, p))
	if a.has(0) && p > 0 {
		b.low = min(b.low, 0)
	}
	if whole && p >= 0 && p <= plainPower {
		return b.of(a, true)
	}
	return b.of(a, a.clearOf(0) && math.Abs(p*math.Log(a.high/a.low)) <= exponentReach)
}

// ratio divides, and does not multiply by the inverse: a jump lies where the formula's own rounding puts it.
func ratio(a, b bounds) bounds {
	c := product(a, power(b, -1))
	if b.has(0) || math.IsInf(b.size(), 0) {
		return c
	}
	return spanning(a.low/b.low, a.low/b.high, a.high/b.low, a.high/b.high).hiding(c.hidden, c.switches)
}
