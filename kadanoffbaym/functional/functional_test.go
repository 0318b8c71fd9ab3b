package functional

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

var (
	selfEnergies = []string{HartreeFock, "second-born", "gw", "t-matrix", "t-matrix-ph"}
	onAnyModel   = []string{"second-born", "gw", "t-matrix", VertexStatic, VertexMixed}
	uneven       = []float64{0.5, 0, -0.3, 0.1}
)

func ground(electrons float64) model.Initial {
	return model.Initial{Beta: math.Inf(1), Electrons: electrons}
}

// triangle has complex hopping, and spins that differ. It has V if the functional can be iterated with that.
func triangle(coupling float64, functional string) model.Spec {
	spec := Triangle(coupling)
	spec.OnSiteUp = []float64{0.3, -0.2, 0.1}
	if strings.HasPrefix(functional, "t-matrix") {
		spec.V, spec.NeighbourV = nil, 0
	}
	return spec
}

// slopes returns -dΩ/dμ, and the energy d(βΩ)/dβ - μ dΩ/dμ.
func slopes(t *testing.T, p Problem) (electrons, energy float64) {
	t.Helper()
	const h = 1e-4
	at := func(dBeta, dMu float64) float64 {
		moved := p
		moved.Initial.Beta, moved.Initial.Mu = p.Initial.Beta+dBeta, p.Initial.Mu+dMu
		return solve(t, &moved).Klein
	}
	electrons = (at(0, -h) - at(0, h)) / (2 * h)
	return electrons, ((p.Initial.Beta+h)*at(h, 0)-(p.Initial.Beta-h)*at(-h, 0))/(2*h) + p.Initial.Mu*electrons
}

// The slope in β tests Φc, which the two forms have in common.
func TestSelfConsistentPotentialIsThermodynamic(t *testing.T) {
	t.Parallel()
	for _, name := range selfEnergies {
		crystal := model.Spec{Shape: []int{2}, KPoints: []int{3}, Hopping: 1, OnSite: []float64{0.3, 0}, U: []float64{1.2}}
		if name == "gw" || name == HartreeFock {
			crystal.NeighbourV = 0.3
		}
		for kind, spec := range map[string]model.Spec{
			"triangle": triangle(1, name), "cells": triangle(1, name), "crystal": crystal, "local crystal": crystal,
			"Bethe": {Bethe: true, Hopping: 0.8, U: []float64{1.5}, OnSiteUp: []float64{0.2}},
		} {
			if !Thorough && name != "gw" && kind != "triangle" {
				continue
			}
			what, p := name+" on the "+kind, problem(spec, Warm, name, SelfConsistent)
			p.Local = kind == "cells" || kind == "local crystal"
			if kind == "cells" {
				p.Cells = [][]int{{0, 2}}
			}
			r := solve(t, p)
			electrons, energy := slopes(t, *p)
			Near(t, what+": Luttinger-Ward against Klein", r.LuttingerWard, r.Klein, 1e-11)
			Near(t, what+": -dΩ/dμ", electrons, r.State.Electrons, 1e-7)
			Near(t, what+": the energy from the slopes", energy, r.State.Energy, 1e-7)
			Near(t, what+": Galitskii-Migdal", r.GalitskiiMigdal, r.State.Energy, 1e-9)
		}
	}
}

func TestEverySelfEnergyMakesBothFormsStationary(t *testing.T) {
	t.Parallel()
	for _, name := range selfEnergies {
		e := prepare(t, problem(triangle(1, name), Warm, name, SelfConsistent))
		rest, near, far := shifted(t, e, 0), shifted(t, e, 0.001), shifted(t, e, 0.002)
		Near(t, name+": the order of Klein", math.Log2((far.Klein-rest.Klein)/(near.Klein-rest.Klein)), 2, 0.01)
		Near(t, name+": the order of Luttinger-Ward", math.Log2((far.LuttingerWard-rest.LuttingerWard)/(near.LuttingerWard-rest.LuttingerWard)), 2, 0.01)
	}
}

func TestGroundStateHasTheGalitskiiMigdalEnergy(t *testing.T) {
	t.Parallel()
	for _, name := range selfEnergies {
		spec := model.Spec{Shape: []int{2}, Hopping: 1, OnSite: uneven[:2], U: []float64{1}}
		if name == "gw" {
			spec = RandomMolecule(3, 0.2)
		}
		r := solve(t, problem(spec, ground(2), name, SelfConsistent))
		Near(t, name+": Ω + μN", r.LuttingerWard+2*r.State.Mu, r.State.Energy, 1e-9)
	}
}

// GW lacks the exchange diagram of second order.
func TestOrdersHoldForComplexHoppingSpinsAndMolecules(t *testing.T) {
	t.Parallel()
	for kind, spec := range map[string]func(float64) model.Spec{
		"triangle": Triangle, "spins": func(c float64) model.Spec { return triangle(c, "") },
		"molecule": func(c float64) model.Spec { return RandomMolecule(3, c) },
	} {
		for name, order := range map[string]float64{HartreeFock: 2, "gw": 2, "second-born": 3, "t-matrix": 3, VertexStatic: 4, VertexMixed: 4} {
			errorsAt := func(coupling float64) (klein, luttingerWard float64) {
				p := problem(spec(coupling), Warm, name, HartreeFock)
				r := solve(t, p)
				grand, _ := exact(t, p, r)
				return r.Klein - grand, r.LuttingerWard - grand
			}
			klein, luttingerWard := errorsAt(0.01)
			twiceKlein, twiceLuttingerWard := errorsAt(0.02)
			Near(t, name+", "+kind+": the order of Klein", math.Log2(twiceKlein/klein), order, 0.05)
			Near(t, name+", "+kind+": the order of Luttinger-Ward", math.Log2(twiceLuttingerWard/luttingerWard), order, 0.05)
		}
	}
}

func TestValuesDoNotDependOnHowTheSystemIsWritten(t *testing.T) {
	t.Parallel()
	c := NewRotatedChain(3, 1)
	seeded, reversed := Warm, Triangle(1)
	seeded.Seed = make([]float64, 3)
	for i, row := range Triangle(1).H { // time reversal
		for j, v := range row {
			reversed.H[j][i] = v
		}
	}
	for _, name := range onAnyModel {
		for what, both := range map[string][2]*Problem{
			"in other orbitals":    {problem(c.Lattice, Warm, name, HartreeFock), problem(c.Molecule, Warm, name, HartreeFock)},
			"with both spins":      {problem(c.Molecule, Warm, name, HartreeFock), problem(c.Molecule, seeded, name, HartreeFock)},
			"with the flux turned": {problem(Triangle(1), Warm, name, HartreeFock), problem(reversed, Warm, name, HartreeFock)},
		} {
			want, got := solve(t, both[0]), solve(t, both[1])
			if core := both[1].Model.Molecule(); what == "in other orbitals" {
				want.Klein, want.LuttingerWard = want.Klein+core.Core, want.LuttingerWard+core.Core
			}
			Near(t, name+" "+what+": Klein", got.Klein, want.Klein, digits)
			Near(t, name+" "+what+": Luttinger-Ward", got.LuttingerWard, want.LuttingerWard, digits)
		}
	}
}

func TestCellOfACrystalHasItsShareOfTheRing(t *testing.T) {
	t.Parallel()
	for _, name := range selfEnergies {
		crystal, ring := model.Spec{Shape: []int{1}, KPoints: []int{5}}, model.Spec{Shape: []int{5}, Periodic: []bool{true}}
		for _, spec := range []*model.Spec{&crystal, &ring} {
			spec.Hopping, spec.U = 1, []float64{1.5}
			if name == "gw" {
				spec.NeighbourV = 0.4
			}
		}
		cell, whole := solve(t, problem(crystal, Warm, name, HartreeFock)), solve(t, problem(ring, Warm, name, HartreeFock))
		Near(t, name+": Klein", cell.Klein, whole.Klein/5, digits)
		Near(t, name+": Luttinger-Ward", cell.LuttingerWard, whole.LuttingerWard/5, digits)
	}
}

// orbitals returns the Hartree-Fock levels of a molecule, and (pq|rs) between its orbitals.
func orbitals(t *testing.T, spec model.Spec, electrons float64) (levels []float64, integral func(p, q, r, s int) float64) {
	t.Helper()
	e, n := prepare(t, problem(spec, ground(electrons), HartreeFock, HartreeFock)), len(spec.H)
	field := mat.NewSymDense(n, nil)
	for at, v := range e.field {
		field.SetSym(at%n, at/n, real(v))
	}
	var eigen mat.EigenSym
	var c mat.Dense
	eigen.Factorize(field, true)
	eigen.VectorsTo(&c)
	return eigen.Values(nil), func(p, q, r, s int) (sum float64) {
		for at, v := range spec.Molecule.Integrals {
			sum += v * c.At(at%n, p) * c.At(at/n%n, q) * c.At(at/(n*n)%n, r) * c.At(at/(n*n*n), s)
		}
		return sum
	}
}

// On the Hartree-Fock G of a molecule, second order is MP2, and GW is the direct RPA:
//
//	E = Σ (ia|jb) [2 (ia|jb) - (ib|ja)] / (e_i + e_j - e_a - e_b),     E = ½ Σ (ω - A_ia,ia)
func TestKleinFormsOfAMoleculeAreMP2AndRPA(t *testing.T) {
	t.Parallel()
	const n, filled, size = 5, 2, 6
	spec := RandomMolecule(n, 0.1)
	e, v := orbitals(t, spec, 2*filled)
	mp2, rpa, squared := 0.0, 0.0, mat.NewSymDense(size, nil)
	for at := range size * size {
		x, y := at%size, at/size
		i, a, j, b := x%filled, filled+x/filled, y%filled, filled+y/filled
		mp2 += v(i, a, j, b) * (2*v(i, a, j, b) - v(i, b, j, a)) / (e[i] + e[j] - e[a] - e[b])
		element := 4 * math.Sqrt((e[a]-e[i])*(e[b]-e[j])) * v(i, a, j, b)
		if x == y {
			element, rpa = element+(e[a]-e[i])*(e[a]-e[i]), rpa-(e[a]-e[i]+2*v(i, a, i, a))/2
		}
		squared.SetSym(x, y, element)
	}
	var eigen mat.EigenSym
	eigen.Factorize(squared, false)
	for _, square := range eigen.Values(nil) {
		rpa += math.Sqrt(square) / 2
	}
	for name, want := range map[string]float64{"second-born": mp2, "gw": rpa} {
		r := solve(t, problem(spec, ground(2*filled), name, HartreeFock))
		Below(t, name+": the correlation energy", want, -1e-4)
		Near(t, name+": the correlation energy", r.Klein+r.State.Mu*r.Electrons-r.State.Energy, want, digits)
	}
}

func TestKohnShamInputIsVariational(t *testing.T) {
	t.Parallel()
	at := func(v float64, initial model.Initial, name, input string) *Result {
		p := chain(uneven, 2*v, v, 0, name, input)
		p.Initial = initial
		return solve(t, p)
	}
	for _, initial := range []model.Initial{{Beta: 5, Electrons: 4}, ground(4)} {
		// Exchange and its local potential differ in first order, so the energies do in second.
		excess := func(v float64, name string) (klein, luttingerWard float64) {
			r, best := at(v, initial, name, KohnSham), at(v, initial, name, SelfConsistent)
			shift := 4 * (r.State.Mu - best.State.Mu)
			return r.Klein - best.Klein + shift, r.LuttingerWard - best.LuttingerWard + shift
		}
		near, _ := excess(0.01, HartreeFock)
		far, _ := excess(0.02, HartreeFock)
		Below(t, "Hartree-Fock less the optimized potential", -near, 0)
		Near(t, "the order of Klein", math.Log2(far/near), 2, 0.1)
		_, luttingerWard := excess(0.25, "second-born")
		Below(t, "the error of Luttinger-Ward", math.Abs(luttingerWard), 1e-3)
	}
	p := chain(uneven, 1, 0.5, 1.4, "gw", KohnSham)
	p.Initial.Beta = math.Inf(1)
	byMu, byNumber := solve(t, p), at(0.5, ground(4), "gw", KohnSham)
	Near(t, "the chemical potential", byMu.State.Mu, 1.4, 0)
	Near(t, "the energy at a given μ", byMu.LuttingerWard+4*1.4, byNumber.LuttingerWard+4*byNumber.State.Mu, digits)
	Near(t, "the value without V", solve(t, chain(uneven, 2, 0, 0.6, "gw", KohnSham)).Klein, solve(t, chain(uneven, 2, 0, 0.6, "gw", HartreeFock)).Klein, digits)
}

// Each case is two copies of a dimer, so every determinant is a square.
func TestLogarithmsAreTestedByTheirEigenvalues(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		u                   float64
		functional, channel string
	}{{4, VertexStatic, "density"}, {4, VertexMixed, "density"}, {3, "t-matrix-ph", "spin"}, {-3, "t-matrix", "particle-particle"}, {-3, VertexStatic, "particle-particle"}, {-1.5, "gw", "density"}} {
		spec := model.Spec{H: [][]complex128{{0, 1i, 0, 0}, {-1i, 0, 0, 0}, {0, 0, 0, -1}, {0, 0, -1, 0}}, U: []float64{c.u}}
		r := Must(problem(spec, model.Initial{Beta: 5, Mu: c.u / 2}, c.functional, HartreeFock).Solve(t.Context()))
		if r.Undefined == nil || !strings.Contains(r.Undefined.Error(), c.channel+" channel") {
			t.Errorf("%v has the verdict %v", c, r.Undefined)
		}
	}
}

func TestValuesThatCannotBeTrustedComeWithAWarning(t *testing.T) {
	t.Parallel()
	warnings := func(spec model.Spec, beta, mu float64) string {
		return strings.Join(solve(t, problem(spec, model.Initial{Beta: beta, Mu: mu}, "second-born", HartreeFock)).Warnings, "; ")
	}
	// Second order lowers the empty level of this chain, which Hartree-Fock has at -0.247.
	spec := model.Spec{Shape: []int{4}, Hopping: 1, OnSite: uneven, U: []float64{1}}
	ring := model.Spec{Shape: []int{4}, Periodic: []bool{true}, Hopping: 1, U: []float64{1}}
	for _, c := range [][2]string{
		{warnings(spec, math.Inf(1), -0.8), ""}, {warnings(spec, math.Inf(1), -0.25), "across the chemical potential"},
		{warnings(ring, 2, 0.5), ""}, {warnings(ring, 100, 0.5), "too far from self-consistency"},
	} {
		if got, want := c[0], c[1]; !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("the warnings are %q, want %q", got, want)
		}
	}
}

func TestThreadsChangeNoBitAndAnInterruptionNoValue(t *testing.T) {
	p := problem(Triangle(1), Warm, VertexMixed, HartreeFock)
	one := solve(t, p)
	p.Threads = 3
	Near(t, "the value on three threads", solve(t, p).LuttingerWard, one.LuttingerWard, 0)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, own, _ := p.check()
	if err := p.evaluate(ctx, own, prepare(t, p).input, &Result{}); !errors.Is(err, context.Canceled) {
		t.Errorf("an interruption gives %v", err)
	}
}

func BenchmarkFunctionals(b *testing.B) {
	for _, name := range onAnyModel {
		for kind, spec := range map[string]model.Spec{"molecule": RandomMolecule(10, 0.02), "lattice": {Shape: []int{4, 4}, Hopping: 1, U: []float64{1}}} {
			b.Run(name+"/"+kind, func(b *testing.B) {
				p := problem(spec, model.Initial{Beta: 10, Mu: 0.2}, name, HartreeFock)
				for b.Loop() {
					solve(b, p)
				}
			})
		}
	}
}
