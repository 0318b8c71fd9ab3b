package history

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

// pole is the function |v><v| exp(-i energy (t - t')), times i filling in the lesser component and -i in G> - G<.
type pole struct {
	v               [2]complex128
	energy, filling float64
}

const dt = 0.03

var (
	green = []pole{{[2]complex128{0.6, 0.8i}, 0.9, 0.2}, {[2]complex128{0.8, -0.6i}, -1.3, 0.7}}
	sigma = []pole{{[2]complex128{0.5 + 0.2i, -0.4}, 2.1, 0.4}}
)

func fill(l *Layout, row *Row, poles []pole, step int) {
	clear(row.Lesser)
	clear(row.Retarded)
	for at := range 4 * (l.Rule.Top(step) + 1) {
		for _, p := range poles {
			value := p.v[at%2] * cmplx.Conj(p.v[at/2%2]) * cmplx.Rect(1, -p.energy*dt*float64(step-at/4))
			row.Lesser[at] += complex(0, p.filling) * value
			row.Retarded[at] -= 1i * value
		}
	}
}

// convolution is Σ * G at (t, t') in closed form, by the rules of Langreth.
func convolution(t, prime float64) (lesser, retarded []complex128) {
	lesser, retarded = make([]complex128, 4), make([]complex128, 4)
	for _, g := range green {
		s, rate := sigma[0], complex(0, sigma[0].energy-g.energy)
		integral := func(to float64) complex128 { return (cmplx.Exp(rate*complex(to, 0)) - 1) / rate }
		inner := (cmplx.Conj(s.v[0])*g.v[0] + cmplx.Conj(s.v[1])*g.v[1]) * cmplx.Rect(1, g.energy*prime-s.energy*t)
		for at := range 4 {
			outer := s.v[at%2] * inner * cmplx.Conj(g.v[at/2])
			lesser[at] += outer * (complex(g.filling, 0)*integral(t) - complex(s.filling, 0)*integral(prime))
			retarded[at] -= outer * (integral(t) - integral(prime))
		}
	}
	return lesser, retarded
}

func newFunction(steps int, c Compression) *Function {
	return NewFunction(NewIntegrals(Layout{N: 2, Rows: steps + 2, Rule: stencil.NewPiecewise(8, dt, nil)}, nil, dlr.Fermions), c)
}

// fillUp stores the rows up to a step.
func fillUp(f *Function, last int) {
	row := f.NewRow()
	for step := range last + 1 {
		fill(&f.Layout, row, green, step)
		f.Rule.Reach(step)
		f.StoreRow(row, step)
		if f.Compressed(step) {
			f.Settle(0, step)
			f.Settle(1, step)
			f.Settled(step)
		}
	}
}

func product(f *Function, step int) *Row {
	operand, newest, out := f.NewOperand(), f.NewRow(), f.NewRow()
	fill(&f.Layout, &operand.Row, sigma, step)
	fill(&f.Layout, newest, green, step)
	operand.Step = step
	f.Rule.Reach(step)
	for i := range f.Pieces(step + 1) {
		f.Prepare(operand, f.Piece(i, step+1))
	}
	for task := range f.Tasks(step) {
		f.Multiply(operand, task)
	}
	for i := range f.Pieces(step) {
		f.Collect(out, operand, []*Row{newest}, f.Piece(i, step))
	}
	return out
}

func TestMemoryIntegralsHaveTheirClosedForm(t *testing.T) {
	for _, c := range []Compression{{}, {Tolerance: 1e-11}, {Tolerance: 1e-11, From: 100}} {
		for _, step := range []int{8, 17, 65, 300} {
			f := newFunction(step, c)
			fillUp(f, step-1)
			got := product(f, step)
			for j := range step {
				lesser, retarded := convolution(dt*float64(step), dt*float64(j))
				Below(t, "the lesser error", linalg.Distance(f.Block(got.Lesser, j), lesser), 1e-9)
				Below(t, "the retarded error", linalg.Distance(f.Block(got.Retarded, j), retarded), 1e-9)
			}
		}
	}
}

func TestSinglePrecisionGivesTheSameIntegrals(t *testing.T) {
	for _, step := range []int{8, 65, 300} {
		single, double := newFunction(step, Compression{Tolerance: 1e-8, From: 400, Single: true}), newFunction(step, Compression{})
		fillUp(single, step-1)
		fillUp(double, step-1)
		got, want := product(single, step), product(double, step)
		// The integrand oscillates, and rounding scales with the integral of its modulus, which is below the time.
		const rounding = 0x1p-24
		Below(t, "the difference", max(linalg.Distance(got.Lesser, want.Lesser), linalg.Distance(got.Retarded, want.Retarded)), 2*rounding*dt*float64(step))
	}
}

func TestTwoPolesCompressToRankTwoAndReadBack(t *testing.T) {
	const steps = 400
	f := newFunction(steps, Compression{Tolerance: 1e-10})
	fillUp(f, steps)
	bytes, rank := f.Survey(steps)
	Near(t, "the rank", float64(rank), 2, 0)
	Below(t, "the share of the dense size", bytes/(16*4*steps*steps), 0.35)
	got, want := f.NewRow(), f.NewRow()
	for _, step := range []int{0, 31, 32, 255, steps} {
		f.LoadRow(got, step)
		fill(&f.Layout, want, green, step)
		Below(t, "the error of a row", linalg.Distance(f.Range(got.Lesser, 0, step+1), want.Lesser), 1e-9)
	}
}

func TestARestoredHistoryGivesTheSameBits(t *testing.T) {
	const steps = 150
	cursor := func(arrays []propagate.Array) *packing.Cursor {
		c := &packing.Cursor{}
		for _, a := range arrays {
			c.Arrays = append(c.Arrays, slices.Clone(a.Data))
		}
		return c
	}
	for _, c := range []Compression{{}, {Tolerance: 1e-9}, {Tolerance: 1e-9, From: 70}} {
		f, restored := newFunction(steps, c), newFunction(steps, c)
		fillUp(f, steps)
		for step := range steps + 1 {
			restored.RestoreRecord(step, cursor(f.Record(step, make([]complex128, f.RecordLength(step)))))
		}
		restored.RestoreState(steps, cursor(f.State(steps)))
		if !slices.Equal(product(f, steps+1).Lesser, product(restored, steps+1).Lesser) {
			t.Errorf("%+v: the products differ", c)
		}
	}
}
