package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Point is where a Custom field is evaluated. It is to be read only, and only during the call.
type Point struct {
	Branch      contour.Branch
	Time, Prime float64        // t, or τ, and t'; also between the times of the grid
	G           contour.Matrix // there, for one spin
	Density     contour.Matrix // at t, for one spin
	Hamiltonian *model.Hamiltonian

	// Spin is Both if the spins are alike, or if they mix. In that case the matrices have two rows for each site: c↑ and c↓, or with pairing c↑ and c†↓.
	Spin model.Spin
	// Momentum numbers the k point, as model.Model.KPoints does.
	Momentum int
	// Occupations are those of the spins up and down at each site, at t.
	Occupations [2][]float64
}

// Start is where the initial density matrix of a Custom field comes from.
type Start int

// The starts.
const (
	HartreeFockStart    Start = iota
	ExactStart                // of a system that is small enough
	SelfConsistentStart       // from the field's own imaginary branch, at a finite beta
)

// Custom is a field of your own: all of exchange and correlation, without the Hartree potential.
// Give Product, Potential or both, which then add up. They get a matrix of zeros, and are called
// from several goroutines.
type Custom struct {
	// Product sets f = Vxc G. Prefer it: it stays finite where G vanishes.
	Product func(f contour.Matrix, p *Point)
	// Potential sets v = Vxc, which multiplies G element by element. With pairing it is given as for spinors, and the rows of holes follow from that.
	Potential func(v contour.Matrix, p *Point)

	Start Start
	// Density, if it is not empty, is the initial ρ of one spin, in place of Start.
	Density contour.Matrix
	// Densities, in place of Density, has ρ at each k point; if each spin has its own, those of the spin up and then those of the spin down.
	// Either is the state after the model's kick.
	Densities []contour.Matrix
	// Guarantees are the laws that the field keeps, beyond Hermiticity.
	Guarantees propagate.Laws
}

func (c Custom) source(p *problem) (_ source, t traits, err error) {
	if c.Densities == nil && c.Density.Data != nil {
		c.Densities = slices.Repeat([]contour.Matrix{c.Density}, p.basis.Blocks())
	}
	given := c.Densities != nil
	unfit := func(rho contour.Matrix) bool {
		return len(rho.Data) != p.n*p.n || !(linalg.Asymmetry(p.n, rho.Data, 1) < 1e-8)
	}
	switch {
	case c.Product == nil && c.Potential == nil:
		err = errors.New("a custom field needs a Product or a Potential")
	case given && (len(c.Densities) != p.basis.Blocks() || slices.ContainsFunc(c.Densities, unfit)):
		err = &model.Error{Key: "method.start", Reason: fmt.Sprintf("the initial density must be a Hermitian matrix of %d rows, for each spin and k point", p.n)}
	case given && p.basis.Kind == basis.Nambu && p.initial.Electrons != 0:
		err = &model.Error{Key: "initial.electrons", Reason: "pairs turn with the chemical potential, which a given initial density does not tell; give the mu that it was found at"}
	case !given && c.Start == ExactStart && p.model.Momenta() > 0:
		err = &model.Error{Key: "method.start", Reason: "a crystal has no exact start"}
	case !given && c.Start == ExactStart:
		err = manybody.Check(p.model, p.initial)
		if err == nil {
			size := manybody.Estimate(p.model, p.initial, 0)
			t.cost = propagate.Cost{Memory: 16 * size.Length * size.Vectors, PlainFlops: size.Prepare}
		}
	case !given && c.Start == SelfConsistentStart && math.IsInf(p.initial.Beta, 1):
		err = &model.Error{Key: "initial.beta", Reason: "a start from the field's imaginary branch needs a finite beta"}
	}
	t.guarantees, t.local, t.imaginary = c.Guarantees|propagate.Hermiticity, true, true
	if given && p.model.Kick().N > 0 {
		t.advice = []string{"the field is known only after the kick, so the column work lacks what the kick adds to the energy of exchange and correlation"}
	}
	t.electrons = c.Product == nil
	s := &custom{Custom: c, problem: p}
	if err == nil {
		err = p.checkImaginaryGrid(p.sampling.TauPoints > 0 || s.selfConsistent())
	}
	return s, t, err
}

type custom struct {
	plain
	Custom
	*problem
	point            Point
	potential, holes []complex128
}

func (c *custom) selfConsistent() bool {
	return c.Densities == nil && c.Start == SelfConsistentStart
}

func (c *custom) start(ctx context.Context) (o origin, err error) {
	switch {
	case c.Densities != nil:
		o = origin{rho: c.beforeKick(), mu: c.givenMu()}
	case c.Start == ExactStart:
		var state *manybody.State
		state, o.mu, err = manybody.Prepare(ctx, c.model, c.initial, c.pool)
		if err == nil {
			o.rho = state.DensityMatrices(c.system(), manybody.Alike(c.model, c.initial))
		}
	default:
		var state *thermal.State
		state, err = thermal.HartreeFock(ctx, c.system(), c.initial)
		if err == nil {
			o = origin{rho: state.Density, mu: state.Mu}
		}
	}
	if err == nil && (c.sampling.TauPoints > 0 || c.selfConsistent()) {
		branch := c.newImaginaryBranch(c.column(contour.Imaginary, 0), false)
		branch.selfConsistent = c.selfConsistent()
		err = branch.solve(ctx, &o)
	}
	return o, err
}

// beforeKick returns the given densities, with the model's kick undone.
func (c *custom) beforeKick() (rho []complex128) {
	for _, block := range c.Densities {
		rho = append(rho, block.Data...)
	}
	kick := c.system().Kick()
	for block := range slices.Chunk(kick, c.n*c.n) {
		linalg.Adjoint(c.n, block, slices.Clone(block), 1)
	}
	linalg.Transform(c.n, rho, kick)
	return rho
}

// givenMu is NaN if the number is given instead.
func (p *problem) givenMu() float64 {
	if p.initial.Electrons != 0 {
		return math.NaN()
	}
	return p.initial.Mu
}

func (c *custom) column(branch contour.Branch, _ int) column {
	return &custom{Custom: c.Custom, problem: c.problem, point: Point{Branch: branch}}
}

func (c *custom) begin(st *stage) []complex128 {
	c.point.Prime = st.t
	return nil
}

func (c *custom) product(st *stage, f, g, _, _ []complex128) {
	p := &c.point
	p.Time, p.G, p.Density, p.Hamiltonian = st.t, c.matrix(g), c.matrix(st.rho), st.h
	p.Spin, p.Momentum, p.Occupations = st.spin(), st.point, st.occupations
	if p.Branch == contour.EqualTime {
		p.Prime = st.t
	}
	if c.Product != nil {
		c.Product(c.matrix(f), p)
	}
	if c.Potential == nil {
		return
	}
	c.potential = zeroed(c.potential, len(g))
	c.Potential(c.matrix(c.potential), p)
	if c.basis.Kind == basis.Nambu {
		c.setHoleRows(f, *p)
	}
	for k, v := range c.potential {
		f[k] += v * g[k]
	}
}

// setHoleRows gives the rows of c†↓ their potential: to add a hole at k is to take an electron from -k, on the other branch. At equal times
// the potential does not act on the vacuum.
func (c *custom) setHoleRows(f []complex128, p Point) {
	p.Momentum = c.basis.Opposite(p.Momentum)
	if p.Branch != contour.EqualTime {
		p.Branch = contour.Lesser + contour.Greater - p.Branch
	}
	c.holes = zeroed(c.holes, len(f))
	c.Potential(c.matrix(c.holes), &p)
	for at, v := range c.holes {
		if row := at % c.n; c.basis.RowCharge(row) < 0 {
			c.potential[at] = -cmplx.Conj(v)
			if p.Branch == contour.EqualTime && row == at/c.n {
				f[at] -= 1i * c.potential[at]
			}
		}
	}
}

func (c *custom) state() []propagate.Array {
	return []propagate.Array{{Data: []complex128{complex(c.point.Prime, 0)}}}
}

func (c *custom) restore(cursor *packing.Cursor) {
	prime := make([]complex128, 1)
	cursor.Fill(prime)
	c.point.Prime = real(prime[0])
}

func (*custom) correlation(st *stage, site int) float64 { return st.correlationFromEnergy(site) }

func (c *custom) kicked([]float64, []complex128) (source, error) {
	return &custom{Custom: c.Custom, problem: c.problem}, nil
}
