// Package impurity is the symmetric single-impurity Anderson model: its exact field for a bath of a
// few sites, and an ansatz for the field with a continuous bath (Aryasetiawan, Density-Functional
// Green Function Theory, eqs. 429-468).
//
// The level is at ε_f = -U/2 and μ = 0, so ε_f cancels the Hartree term and i dG/dt = Vxc G. Here
// Vxc includes the hybridisation. Only t > 0 is computed, since G and Vxc are odd in t.
package impurity

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// cluster is an impurity with the hopping v to one site of a ring, or to the end of a chain.
type cluster struct {
	u, v, hopping float64
	bathSites     int
	ring          bool
	temperature   float64
	endless       bool // see slowing
	bondDimension int  // of a matrix-product state; 0 if the cluster is diagonalised
}

func readCluster(t *runfile.Table) cluster {
	const least, most = 1e-3, 1e3
	c := cluster{
		u: t.Between("U", nil, 0, most), v: t.Between("V", nil, least, most), hopping: t.Between("bath_hopping", 1.0, least, most),
		ring: t.Choice("bath", "chain", "chain", "ring") == "ring", temperature: t.Between("temperature", 0.0, 0, 1e6),
	}
	fewest := 1
	if c.ring {
		fewest = 4
	}
	c.bathSites = t.Integer("bath_sites", fewest, fewest, 1000)
	sites := manybody.MaxGroundSites
	if c.temperature > 0 {
		sites = manybody.MaxThermalSites
	}
	if c.sites() > sites || t.Has("bond_dimension") {
		c.bondDimension = level.ReadBondDimension(t)
	}
	switch {
	case c.temperature > 0 && c.temperature < 1e-6:
		t.Fail("temperature", "must be 0 or at least 1e-6, not %g", c.temperature)
	case c.bondDimension > 0 && c.ring && c.bathSites%2 != 0:
		t.Fail("bath_sites", "a ring needs an even number of sites to have particle-hole symmetry, not %d", c.bathSites)
	case c.bondDimension > 0: // it is meant for the times before the end of the bath is felt
		return c
	case c.ring && c.bathSites%4 != 0:
		t.Fail("bath_sites", "a ring needs a multiple of 4 sites to screen the impurity at half filling, not %d", c.bathSites)
	case !c.ring && c.bathSites%2 == 0:
		t.Fail("bath_sites", "a chain needs an odd number of sites to screen the impurity at half filling, not %d", c.bathSites)
	default:
		return c
	}
	return cluster{v: 1, hopping: 1, bathSites: 1}
}

// sites counts the impurity and the orbitals that it mixes with. Of a ring, these are the ones
// that are even about the impurity.
func (c cluster) sites() int {
	n := c.bathSites + 1
	if c.ring {
		n = c.bathSites/2 + 2
	}
	if c.endless { // an even number leaves no free spin
		n += n % 2
	}
	return n
}

// gamma is -Im Δ(0) of the endless bath.
func (c cluster) gamma() float64 {
	if c.ring {
		return c.v * c.v / (2 * c.hopping)
	}
	return c.v * c.v / c.hopping
}

// echo is when an electron at the Fermi velocity returns to the impurity.
func (c cluster) echo() float64 {
	if c.endless { // the slowed bath returns the electrons of the resonance
		return 9 / c.gamma()
	}
	if c.ring {
		return float64(c.bathSites) / (2 * c.hopping)
	}
	return float64(c.bathSites) / c.hopping
}

// model is a chain that starts with the impurity. The even orbitals of a ring form one whose first
// and last bonds are stronger by √2.
func (c cluster) model() (*model.Model, error) {
	n := c.sites()
	spec := model.Spec{H: make([][]complex128, n), U: make([]float64, n)}
	for i := range n {
		spec.H[i] = make([]complex128, n)
	}
	spec.H[0][0], spec.U[0] = complex(-c.u/2, 0), c.u
	for i := range n - 1 {
		bond := -c.hopping * c.slowing(i)
		if i == 0 {
			bond = c.v
		} else if c.ring && (i == 1 || i == n-2 && !c.endless) {
			bond *= math.Sqrt2
		}
		spec.H[i][i+1], spec.H[i+1][i] = complex(bond, 0), complex(bond, 0)
	}
	return model.New(spec)
}

func (c cluster) initial() model.Initial {
	if c.temperature == 0 {
		return model.Initial{Beta: math.Inf(1), Electrons: float64(c.sites())}
	}
	return model.Initial{Beta: 1 / c.temperature}
}

// reach is about the largest |ω| with spectral weight.
func (c cluster) reach() float64 {
	if c.bathSites == 1 {
		return c.u/2 + 3*c.v
	}
	return c.u/2 + 3*c.v + 2*c.hopping
}

// cost estimates a solution up to a time, and the number of its poles.
func (c cluster) cost(span float64) (bytes, seconds, poles float64) {
	m, err := c.model()
	if err != nil {
		return 0, 0, 0
	}
	if c.bondDimension > 0 {
		return c.longCost(m, span)
	}
	size, width := manybody.Estimate(m, c.initial(), 0), c.u/2+c.v+0.7*c.hopping*float64(c.sites()-2)
	length, poles := size.Length, min(max(60, 20+width*span), manybody.MaxPoleSteps)
	if c.temperature > 0 { // either spin can be added, and states of any energy
		length, poles = 2*length, min(2*poles, manybody.MaxPoleSteps)
	}
	return 16 * 10 * length, 2e-10*size.Prepare + 6e-10*float64(c.sites())*length*poles + 1e-7*poles*poles, min(poles, length)
}

// solution is the exact impurity.
type solution struct {
	cluster
	poles                    []manybody.Pole // of iG(t > 0)
	sampled                  level.Sampled   // iG, if there are no poles
	warnings                 []string
	doubleOccupancy, bonding float64 // <n_f↑ n_f↓>, and <f† c> of one spin
}

// solve is exact up to a time, which the key sets.
func (c cluster) solve(ctx context.Context, threads int, span float64, key string) (*solution, error) {
	m, err := c.model()
	if err != nil {
		return nil, err
	}
	if c.bondDimension > 0 {
		return c.solveLong(ctx, m, parallel.New(threads), span)
	}
	state, _, err := manybody.Prepare(ctx, m, c.initial(), parallel.New(threads))
	if input := (*model.Error)(nil); errors.As(err, &input) {
		return nil, &model.Error{Key: "system.V", Reason: "the lowest states are too close to tell the ground state; " +
			"bring V, U and bath_hopping closer together, or give a temperature"}
	}
	if err != nil {
		return nil, err
	}
	slice := &propagate.Slice{State: model.State{Density: contour.NewMatrix(c.sites()), DoubleOccupancy: make([]float64, c.sites())}}
	state.Measure(slice)
	s := &solution{cluster: c, doubleOccupancy: slice.DoubleOccupancy[0], bonding: real(slice.Density.At(0, 1)) / 2}
	s.poles, err = state.AdditionPoles(ctx, 0, span)
	if errors.Is(err, manybody.ErrSpanTooLong) {
		return nil, &model.Error{Key: key, Reason: "too long for the exact solution of this cluster; shorten it, or take fewer bath_sites"}
	}
	return s, err
}

// at returns G and the product Vxc G (eqs. 434, 443):
//
//	G = -i Σ a exp(-iωt),    Vxc G = -i Σ a ω exp(-iωt)
func (s *solution) at(t float64) (g, product complex128) {
	if s.bondDimension > 0 {
		g, product = s.sampled.At(t)
		return -1i * g, -1i * product
	}
	for _, p := range s.poles {
		term := -1i * cmplx.Rect(p.Weight, -p.Energy*t)
		g, product = g+term, product+complex(p.Energy, 0)*term
	}
	return g, product
}

func (s *solution) green(t float64) complex128 {
	g, _ := s.at(t)
	return g
}

// equation is i dG/dt = Vxc G from G(0+) = -i/2, with the product as a source: Vxc has a pole
// wherever G vanishes.
func (s *solution) equation() level.Equation {
	return level.Equation{Start: []complex128{-0.5i}, Right: func(right, _ []complex128, t float64) { _, right[0] = s.at(t) }}
}

// moments checks the poles against what the commutators of f with H give:
//
//	Σ a = 1/2,    Σ a ω = U/4 - U <n↑ n↓> - V <f†c>,    Σ a ω² = (U²/4 + V²)/2
func (s *solution) moments() study.Check {
	scale := math.Hypot(s.u/2, s.v)
	errs := [3]float64{0.5, (s.u/4 - s.u*s.doubleOccupancy - s.v*s.bonding) / scale, 0.5}
	for _, p := range s.poles {
		x := p.Energy / scale
		errs[0], errs[1], errs[2] = errs[0]-p.Weight, errs[1]-p.Weight*x, errs[2]-p.Weight*x*x
	}
	if s.bondDimension > 0 { // its truncation is no fault of the run
		weight, moment := s.sampled.At(0)
		return study.Check{Name: "spectral_moments", Residual: max(math.Abs(errs[0]-real(weight)), math.Abs(errs[1]-real(moment)/scale))}
	}
	return study.Check{Name: "spectral_moments", Residual: max(math.Abs(errs[0]), math.Abs(errs[1]), math.Abs(errs[2])), Guaranteed: true}
}
