package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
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
	// Potential sets v = Vxc, which multiplies G element by element.
	Potential func(v contour.Matrix, p *Point)

	Start Start
	// Density, if it is not empty, is the initial ρ of one spin, in place of Start.
	Density contour.Matrix
	// Guarantees are the laws that the field keeps, beyond Hermiticity.
	Guarantees propagate.Laws
}

func (c Custom) source(p *problem) (_ source, t traits, err error) {
	given := c.Density.Data != nil
	switch {
	case c.Product == nil && c.Potential == nil:
		err = errors.New("a custom field needs a Product or a Potential")
	case given && (len(c.Density.Data) != p.n*p.n || !(linalg.Asymmetry(p.n, c.Density.Data, 1) < 1e-8)):
		err = &model.Error{Key: "method.start", Reason: fmt.Sprintf("the initial density must be a Hermitian matrix over the %d sites", p.n)}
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
	point     Point
	potential []complex128
}

func (c *custom) selfConsistent() bool {
	return c.Density.Data == nil && c.Start == SelfConsistentStart
}

func (c *custom) start(ctx context.Context) (o origin, err error) {
	switch {
	case c.Density.Data != nil:
		o = origin{rho: slices.Clone(c.Density.Data), mu: c.givenMu()}
	case c.Start == ExactStart:
		var state *manybody.State
		state, o.mu, err = manybody.Prepare(ctx, c.model, c.initial, c.pool)
		if err == nil {
			o.rho = state.DensityMatrix()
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
	for k, v := range c.potential {
		f[k] += v * g[k]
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
