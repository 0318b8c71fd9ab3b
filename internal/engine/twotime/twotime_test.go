package twotime

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

const level, other, coupling = 0.4, -0.7, 0.8

// embedded is a full level beside an empty one, twice: as a Dyson line with Σ = v² g of a free line, and as the
// Volterra equation X = G + G * X of that line, whose retarded part has the poles of G moved by 1.
type embedded struct {
	space       *Space
	system      *meanfield.System
	line, free  *Lines
	series      *Volterra
	setCoupling *Formula
}

func buildEmbedded(s *Space) Theory {
	kind := Kind{N: 1, Statistics: dlr.Fermions}
	e := &embedded{space: s, system: meanfield.NewSystem(Must(model.New(model.Spec{H: [][]complex128{{level}}})), basis.Restricted)}
	e.line, e.free = s.NewLines(kind, Copies(1)), s.NewLines(kind, Copies(1))
	e.series = s.NewVolterra(kind, Copies(1), func() {
		s.Layout(1).Copy(e.series.Q[0], e.free.G[0], s.Times)
		s.Layout(1).Copy(e.series.K[0], e.free.G[0], s.Times)
	})
	argument := func(rows []*history.Row) []Argument { return []Argument{{Rows: rows, N: 1, Statistics: dlr.Fermions}} }
	e.setCoupling = s.NewFormula(argument(e.line.Sigma), argument(e.free.G), nil, func(r *Run) {
		for k, g := range r.Forward[0] {
			r.Out[0][k] = coupling * coupling * g
		}
	})
	return e
}

func (*embedded) SetStep(int)                                     {}
func (*embedded) Rest([]complex128)                               {}
func (*embedded) Field(field, _ []complex128)                     { field[0], field[1] = level, other }
func (e *embedded) System() *meanfield.System                     { return e.system }
func (*embedded) Density(y []complex128) []complex128             { return y[:1] }
func (e *embedded) Measure(s *propagate.Slice, y, _ []complex128) { e.system.Measure(s, y[:1]) }

func (e *embedded) Sigma() {
	e.series.Solve()
	e.setCoupling.Apply(false)
}

// errorsAtTwo returns those of the density and of the series' retarded part at t = 2.
func errorsAtTwo(t *testing.T, order, steps int) (density, series float64) {
	const end = 2.0
	o := Options{Grid: contour.Grid{Dt: end / float64(steps), Steps: steps}, Order: order, Tolerance: 1e-13, Pool: parallel.New(2)}
	e := New(buildEmbedded, Origin{Density: []complex128{1, 0}}, o)
	slice := e.system.NewSlice()
	for slice.Step = 0; slice.Step <= steps; slice.Step++ {
		if err := e.Advance(slice); err != nil {
			t.Fatal(err)
		}
	}
	rabi := math.Hypot(coupling, (level-other)/2)
	moved := coupling * math.Sin(rabi*end) / rabi
	retarded := e.theory.(*embedded).series.X[0].Retarded[0]
	return math.Abs(slice.Electrons()/2 - 1 + moved*moved), cmplx.Abs(retarded + 1i*cmplx.Rect(1, -(other+1)*end))
}

func TestLinesAndSeriesConvergeAtTheirOrder(t *testing.T) {
	for _, order := range []int{2, 4, 6} {
		coarse, coarseSeries := errorsAtTwo(t, order, 40)
		fine, fineSeries := errorsAtTwo(t, order, 80)
		Below(t, "the order that the line lacks", float64(order)-math.Log2(coarse/fine), 0.5)
		Below(t, "the order that the series lacks", float64(order)-math.Log2(coarseSeries/fineSeries), 0.5)
	}
	density, series := errorsAtTwo(t, 8, 80)
	Below(t, "the error at order 8", density+series, 1e-11)
}

func TestSurveyCountsWhatIsDeclared(t *testing.T) {
	functions, _ := Survey(buildEmbedded)
	for k := range functions {
		functions[k].kind = nil
	}
	if !slices.Equal(functions, []Functions{{N: 1, Set: Copies(1)}, {N: 1, Set: Copies(1)}, {N: 1, Set: Copies(1), Volterra: true}}) {
		t.Error(functions)
	}
}

// A view from the next cell is the function times exp(ik·shift), on meshes with small and large prime factors.
func TestAShiftedViewIsAPhaseInMomentum(t *testing.T) {
	for _, mesh := range [][]int{{6}, {17}, {4, 3}, {36}} {
		s, points, shift, random := Options{Order: 2, Pool: parallel.New(2)}.space(nil, 0), 1, [3]int{2, -1}, Seeded(1)
		for _, length := range mesh {
			points *= length
		}
		s.Times = 3
		in, out := s.NewRows(2, Copies(points)), s.NewRows(2, Copies(points))
		for _, row := range in {
			for at := range 4 * s.Times {
				row.Lesser[at] = complex(random.NormFloat64(), random.NormFloat64())
			}
		}
		view := 0
		f := s.NewFormula([]Argument{{Rows: out, N: 2}}, []Argument{{Rows: in, N: 2}}, mesh, func(r *Run) { copy(r.Out[0], r.Forward[view]) })
		view = f.View(0, shift)
		f.Apply(false)
		f.Apply(true)
		for k, row := range in {
			turns := float64(k%mesh[0]*shift[0]) / float64(mesh[0])
			if len(mesh) == 2 {
				turns += float64(k/mesh[0]*shift[1]) / float64(mesh[1])
			}
			cmplxs.Scale(cmplx.Rect(2, 2*math.Pi*turns), row.Lesser)
			Below(t, "the difference", linalg.Distance(row.Lesser, out[k].Lesser), 1e-12)
		}
	}
}
