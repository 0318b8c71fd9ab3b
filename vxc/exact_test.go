package vxc

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Numbers that are written out here have the same source as testdata/driven.json.

func nearComplex(t *testing.T, what string, got, want complex128) {
	t.Helper()
	Below(t, fmt.Sprintf("%s: the distance of %v from %v", what, got, want), cmplx.Abs(got-want), 1e-9)
}

func drivenCases(t *testing.T, sites ...int) {
	var file struct {
		Driven []struct {
			Sites   int
			Drive   string
			N, G, F []float64
		}
	}
	if err := json.Unmarshal(Must(os.ReadFile("testdata/driven.json")), &file); err != nil || len(file.Driven) != 9 {
		t.Fatal(err)
	}
	for _, c := range file.Driven {
		if !slices.Contains(sites, c.Sites) {
			continue
		}
		m, what, s := chain(c.Sites, 4, c.Drive), fmt.Sprint(c.Drive, " on ", c.Sites), c.Sites/2-1
		trace := run(t, m, halfFilled(m), upTo(3, 0.01), Exact{}, propagate.Sampling{From: []int{100}})
		last := along(trace, contour.Lesser)[200]
		nearDensities(t, what, trace, c.N, 1e-9)
		nearComplex(t, what+", G", -1i*last.G.At(s, s+1), complex(c.G[0], c.G[1]))
		nearComplex(t, what+", F", -1i*last.F.At(s, s+1), complex(c.F[0], c.F[1]))
		keepsItsGuarantees(t, what, trace, 1e-6) // the pulse ends in a kink of its second derivative
	}
}

func TestExactFieldMatchesDiagonalisationUnderThreeDrives(t *testing.T) { drivenCases(t, 2, 4) }

func TestExactFieldReproducesTheThermalManyBodyState(t *testing.T) {
	m, grid := Must(model.New(Triangle(2))), upTo(1.5, 0.02)
	got, want := run(t, m, Warm, grid, Exact{}, propagate.Sampling{From: []int{20}}), runExactly(t, m, Warm, grid)
	Below(t, "density", Distance(got.Density, want.Density, 1), 1e-7)
	Below(t, "double occupancy", Distance(got.Double, want.Double, 1), 1e-7)
	Below(t, "Galitskii-Migdal energy", Distance(got.Energy, want.Energy, 1), 1e-7)
	lesser, greater, err := exact.Green(t.Context(), m, Warm, grid, model.Both, 20, exact.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for k := range lesser {
		Below(t, "G<", linalg.Distance(along(got, contour.Lesser)[k].G.Data, lesser[k].Data), 1e-7)
		Below(t, "G>", linalg.Distance(along(got, contour.Greater)[k].G.Data, greater[k].Data), 1e-7)
	}
	keepsItsGuarantees(t, "exact", got, 1e-6)
}

func TestEquilibriumFieldOfFourSites(t *testing.T) {
	m := Must(model.New(model.Spec{Shape: []int{4}, Hopping: 1, U: []float64{4}, OnSite: []float64{0.5, 0, -0.3, 0}}))
	trace := run(t, m, halfFilled(m), upTo(0, 0.01), Exact{}, propagate.Sampling{EqualTime: true})
	Near(t, "Galitskii-Migdal energy", trace.Equilibrium.Energy, -1.76626566217, 1e-9)
	for i, v := range []complex128{-1.45136744651, -1.18320109179, -1.18373536449, -1.43091028586} {
		nearComplex(t, "Vxc", trace.Samples[0].F.At(i, i)/trace.Samples[0].G.At(i, i), v)
	}

	m = chain(4, 4, "")
	trace = run(t, m, halfFilled(m), upTo(1, 0.01), Exact{}, propagate.Sampling{From: []int{0}})
	first, last := along(trace, contour.Lesser)[0], along(trace, contour.Greater)[100]
	nearComplex(t, "G at the pole", first.G.At(0, 2), 0)
	nearComplex(t, "F at the pole", first.F.At(0, 2), 0.021242859559i)
	for j, v := range []complex128{0.830444122913 - 0.945603257272i, 0.993997800124 + 0.10157083825i, 0.978256486023 + 0.264461429401i, 0.374630264471 + 0.653278746106i} {
		nearComplex(t, "Vxc", last.F.At(0, j)/last.G.At(0, j), v)
	}
}

func TestImaginaryBranchOfTheThermalDimer(t *testing.T) {
	for beta, want := range map[float64][4]complex128{
		1: {-0.348349983991, 0.592248841167, -0.45532773254, 0.131822042394}, 2: {-0.29159820989, 1.21267493678, -0.288551412805, 0.197725380335},
	} {
		trace := run(t, chain(2, 4, ""), model.Initial{Beta: beta, Mu: 2}, upTo(0, 0.01), Exact{}, propagate.Sampling{TauPoints: int(10 * beta), Hole: true})
		s := along(trace, contour.Imaginary)[3]
		g := s.G.At(0, 0)
		for k, got := range []complex128{g, s.F.At(0, 0) / g, (s.Hole[0][0] + s.Hole[0][4]) / g, (s.Hole[1][0] + s.Hole[1][4]) / g} {
			nearComplex(t, fmt.Sprint("beta = ", beta, ", value ", k), got, want[k])
		}
	}
}

func TestImaginaryBranchEndsInTheDensityMatrix(t *testing.T) {
	m := Must(model.New(Triangle(2)))
	for _, field := range []Field{Exact{}, Exchange{}} {
		trace := run(t, m, model.Initial{Beta: 5, Electrons: 2.5}, upTo(0, 0.01), field, propagate.Sampling{TauPoints: 1})
		g := trace.Samples[1].G.Data
		linalg.Scale(g, -2)
		Below(t, fmt.Sprintf("%T", field), linalg.Distance(g, trace.Density[0]), 1e-9)
	}
}

func TestDimerFieldGivesTheDimersGreenFunctions(t *testing.T) {
	m, grid, s := chain(2, 4, ""), upTo(3, 0.01), propagate.Sampling{From: []int{30}}
	got, want := run(t, m, halfFilled(m), grid, Dimer{}, s), run(t, m, halfFilled(m), grid, Exact{}, s)
	for k := range want.Samples {
		Below(t, "G", linalg.Distance(got.Samples[k].G.Data, want.Samples[k].G.Data), 1e-8)
	}
	nearComplex(t, "G>_11", along(got, contour.Greater)[70].G.At(0, 0), -0.131055271143+0.425379198289i)
	Near(t, "energy", got.Equilibrium.Energy, 2-math.Sqrt(8), 1e-12)
}

// G under the second-order field is that of the ring, and errs in the third order of the interaction.
func TestSecondOrderColumnsOnAMeshAndWithV(t *testing.T) {
	drives := []model.Drive{{Term: model.Peierls, Value: func(t float64) float64 { return 0.5 * math.Sin(2*t) }}}
	spec := model.Spec{Shape: []int{2}, KPoints: []int{3}, Hopping: 1, OnSite: []float64{1, -1}, U: []float64{0.8}, NeighbourV: 0.3, Drives: drives}
	initial, grid, sampling := model.Initial{Beta: math.Inf(1), Mu: 1}, upTo(0.5, 0.05), propagate.Sampling{From: []int{2}}
	mesh := run(t, Must(model.New(spec)), initial, grid, SecondOrder{}, sampling)
	spec.Shape, spec.KPoints, spec.Periodic, spec.OnSite = []int{6}, nil, []bool{true}, []float64{1, -1, 1, -1, 1, -1}
	ring := run(t, Must(model.New(spec)), initial, grid, SecondOrder{}, sampling)
	for _, branch := range []contour.Branch{contour.Lesser, contour.Greater} {
		var local complex128
		for _, s := range along(mesh, branch)[3*8:] {
			local += s.G.At(0, 1) / 3
		}
		nearComplex(t, "G of the mesh", local, along(ring, branch)[8].G.At(0, 1))
	}

	miss := func(w float64) float64 {
		m := Must(model.New(model.Spec{Shape: []int{4}, Hopping: 1, OnSite: []float64{2, -2, 2, -2}, U: []float64{w}, NeighbourV: w / 2, Drives: drives}))
		got, want := run(t, m, halfFilled(m), upTo(1, 0.02), SecondOrder{}, sampling), run(t, m, halfFilled(m), upTo(1, 0.02), Exact{}, sampling)
		return linalg.Distance(along(got, contour.Greater)[48].G.Data, along(want, contour.Greater)[48].G.Data)
	}
	Near(t, "the order", math.Log2(miss(0.4)/miss(0.2)), 3, 0.3)
}
