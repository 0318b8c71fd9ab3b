package waveform

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/model"
)

// Breaks lists the jumps, kinks and peaks of a drive with from < Time <= to, in ascending order.
type Breaks = func(from, to float64) []model.Break

const (
	negligible = 1e-14 // the area, which is a phase, that may hide within a piece
	shortest   = 1e-30 // of the pieces next to t = 0
	maxBreaks  = 1 << 21

	// maxAlarms bounds the spans in a row that are halved for a switch that their ends do not show. Interval
	// arithmetic never rules out one such as abs(t) > t.
	maxAlarms = 500
)

// cutter halves a span of a formula until each part is smooth, and joins the parts that are smooth together.
type cutter struct {
	formula *term
	breaks  []model.Break
	start   float64 // of the last piece
	alarms  int
}

// breaks finds each jump and kink of a formula in t to the last bit.
func (x *term) breaks(from, to float64) []model.Break {
	c := cutter{formula: x, start: from}
	c.cut(from, to)
	return c.breaks
}

func (c *cutter) add(t float64, sharp bool) {
	c.breaks, c.start = append(c.breaks, model.Break{Time: t, Sharp: sharp}), t
}

// judge reports whether a span is one piece and, if it is not, whether that is for more than a suspected switch.
func (c *cutter) judge(from, to float64) (smooth, certain bool) {
	b := c.formula.over(from, to)
	hides := b.hidden*(to-from) > negligible
	if !hides && !b.switches {
		return true, true
	}
	var first, last, ignored uint64
	atStart, atEnd := c.formula.trace(from, &first), c.formula.trace(to, &last)
	if !isFinite(atStart) && !isFinite(atEnd) && !isFinite(c.formula.trace((from+to)/2, &ignored)) { // Inspect reports it
		return true, true
	}
	if hides || first != last {
		return false, true
	}
	return c.alarms >= maxAlarms, false
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func (c *cutter) cut(from, to float64) {
	if len(c.breaks) >= maxBreaks {
		return
	}
	smooth, certain := c.judge(from, to)
	middle := (from + to) / 2
	switch {
	case smooth && c.start < from:
		if joins, _ := c.judge(c.start, to); !joins {
			c.add(from, false)
		}
	case smooth:
	case from < middle && middle < to && to-from > shortest:
		if !certain {
			c.alarms++
		}
		c.cut(from, middle)
		c.cut(middle, to)
	case certain:
		c.add(to, true)
		c.alarms = 0
	}
}

// TableBreaks cuts the curve through a table at its rows, wherever one polynomial does not follow it across them.
func TableBreaks(f Func, times []float64) Breaks {
	var cut func(breaks []model.Break, from, to float64) []model.Break
	cut = func(breaks []model.Break, from, to float64) []model.Break {
		first := sort.Search(len(times), func(i int) bool { return times[i] > from })
		rows := times[first:max(first, sort.SearchFloat64s(times, to))]
		if len(rows) == 0 || isPolynomial(f, from, to, rows) {
			return breaks
		}
		middle := rows[len(rows)/2]
		return cut(append(cut(breaks, from, middle), model.Break{Time: middle}), middle, to)
	}
	return func(from, to float64) []model.Break { return cut(nil, from, to) }
}

// isPolynomial compares a curve with the polynomial through even samples of a span, at some rows and between them.
func isPolynomial(f Func, from, to float64, rows []float64) bool {
	const departure = 1e-9 // of the curve's size
	samples, spacing := make([]float64, points), (to-from)/(points-1)
	for k := range samples {
		samples[k] = f(from + float64(k)*spacing)
	}
	allowed := max(departure*floats.Norm(samples, math.Inf(1)), negligible/(to-from))
	follows := func(t float64) bool {
		return math.Abs(f(t)-floats.Dot(stencil.Interpolation(points, (t-from)/spacing), samples)) <= allowed
	}
	before := from
	for _, t := range rows {
		if !follows(t) || !follows((before+t)/2) {
			return false
		}
		before = t
	}
	return follows((before + to) / 2)
}
