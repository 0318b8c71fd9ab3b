package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// imaginaryBranch solves
//
//	(∂_τ + h + V_H - μ) G + F = 0,     G(0) + G(β) = -1
//
// Stepping all of G one way would blow up the levels that grow that way. So each level of a
// static reference is stepped in the direction in which it decays, with the rest of the equation
// as its source, and that is repeated until the source no longer changes.
type imaginaryBranch struct {
	*problem
	field          line
	selfConsistent bool // ρ follows -G(β)

	intervals int
	rule      *stencil.Rule
	stage     *stage
	g         []complex128 // at the intervals' ends

	// replayedFrom is the ρ that the last iteration began with, if its results came from the journal. Those lack g.
	replayedFrom []complex128
}

const (
	imaginaryOrder = 8
	// maxImaginaryElements bounds the grid, of which the iteration keeps dozens of copies.
	maxImaginaryElements = 2e6
)

// imaginaryIntervals resolves the energies of F, and has the sampled points among its own.
func (p *problem) imaginaryIntervals() float64 {
	oneBody, interaction := p.system().QuickScales()
	centre, _ := p.centre()
	reach, samples := 2*oneBody+3*interaction, float64(max(1, p.sampling.TauPoints))
	if p.initial.Electrons == 0 {
		reach += math.Abs(p.initial.Mu - centre)
	}
	return samples * math.Ceil(max(4*imaginaryOrder, p.initial.Beta*reach/0.15)/samples)
}

func (p *problem) checkImaginaryGrid(needed bool) error {
	if !needed {
		return nil
	}
	if p.basis.Polarised() || p.model.Momenta() > 0 {
		key := "method.start"
		if p.sampling.TauPoints > 0 {
			key = "output.tau_points"
		}
		return &model.Error{Key: key, Reason: "the imaginary branch of a field is not built for spins that differ or for k points"}
	}
	intervals, most := p.imaginaryIntervals(), maxImaginaryElements/float64(p.n*p.n)
	if intervals <= most {
		return nil
	}
	key, advice := "initial.beta", "a smaller beta"
	if most < 4*imaginaryOrder {
		key, advice = "model.sites", "fewer sites"
	} else if float64(p.sampling.TauPoints) > most {
		key, advice = "output.tau_points", "fewer tau_points"
	}
	return &model.Error{Key: key, Reason: fmt.Sprintf("the imaginary branch would need %.3g steps on %d sites, and steps x sites² is limited to %g; take %s",
		intervals, p.n, maxImaginaryElements, advice)}
}

// newImaginaryBranch takes h + V_H as its reference, with Σx if the field is exchange.
func (p *problem) newImaginaryBranch(field line, exchange bool) *imaginaryBranch {
	b := &imaginaryBranch{problem: p, field: field, intervals: int(p.imaginaryIntervals())}
	b.rule, b.stage = stencil.NewRule(imaginaryOrder, p.initial.Beta/float64(b.intervals)), p.newStage(0, 0, p.system(), exchange)
	b.g = make([]complex128, (b.intervals+1)*p.n*p.n)
	return b
}

func (b *imaginaryBranch) block(list []complex128, m int) []complex128 {
	return list[m*b.n*b.n:][:b.n*b.n]
}

// density is the Hermitian part of -G(β).
func (b *imaginaryBranch) density() []complex128 {
	rho := slices.Clone(b.block(b.g, b.intervals))
	linalg.AddAdjoint(b.n, rho, 1, -0.5)
	return rho
}

// solve adds the samples to an initial state. It finds μ if the state has none, or if it is
// self-consistent and the number is given.
func (b *imaginaryBranch) solve(ctx context.Context, o *origin) (err error) {
	if b.initial.Electrons != 0 && (b.selfConsistent || math.IsNaN(o.mu)) {
		if math.IsNaN(o.mu) {
			o.mu, _ = b.centre()
		}
		err = thermal.FindRoot(o.mu, 0.5/b.initial.Beta, 1e-10, func(mu float64) (float64, error) {
			o.mu = mu
			electrons, err := b.iterate(ctx, o)
			return electrons - b.initial.Electrons, err
		})
	} else {
		_, err = b.iterate(ctx, o)
	}
	if err == nil && b.replayedFrom != nil && b.sampling.TauPoints > 0 {
		o.rho = b.replayedFrom
		_, err = b.iterate(journal.Without(ctx), o)
	}
	for k := 0; err == nil && b.sampling.TauPoints > 0 && k <= b.sampling.TauPoints; k++ {
		m, f := k*b.intervals/b.sampling.TauPoints, make([]complex128, b.n*b.n)
		b.evaluate(f, m)
		sample := propagate.Sample{Branch: contour.Imaginary, Time: b.stage.t, G: b.matrix(slices.Clone(b.block(b.g, m))), F: b.matrix(f)}
		if b.sampling.Hole {
			sample.Hole = b.newHole()
			b.field.addHole(b.stage, sample.Hole, sample.G.Data, nil)
		}
		o.imaginary = append(o.imaginary, sample)
	}
	return err
}

// evaluate sets f = F at point m.
func (b *imaginaryBranch) evaluate(f []complex128, m int) {
	b.stage.t = b.initial.Beta * float64(m) / float64(b.intervals)
	clear(f)
	b.field.product(b.stage, f, b.block(b.g, m), nil, nil)
}

// iterate solves the branch at one μ, and returns the number of electrons.
func (b *imaginaryBranch) iterate(ctx context.Context, o *origin) (electrons float64, err error) {
	b.stage.load(o.rho)
	n, static := b.n, slices.Clone(b.stage.mean)
	cmplxs.Add(static[:len(b.stage.exchange)], b.stage.exchange)
	levels, vectors := linalg.NewEigen(n).Decompose(static)
	source, next := make([]complex128, len(b.g)), make([]complex128, len(b.g))
	b.sweep(b.g, source, levels, vectors, o.mu)
	mixer := anderson.Mixer{Depth: 16, Damping: 1}
	iterations := 0
	b.replayedFrom = o.rho
	loop := journal.Loop{Name: "imaginary branch", Results: []any{&o.rho, &electrons}, Work: []any{&b.g, &mixer, &iterations}}
	err = loop.Run(ctx, func() (bool, error) {
		b.replayedFrom = nil
		if b.selfConsistent {
			o.rho = b.density()
		}
		b.stage.load(o.rho)
		for m := range b.intervals + 1 {
			b.evaluate(b.block(source, m), m)
		}
		b.stage.addMean(source, b.g)
		kernel.MulAdd(source, static, b.g, n, len(b.g)/n, n, -1)
		b.sweep(next, source, levels, vectors, o.mu)
		change := linalg.Distance(next, b.g)
		if change < 1e-12*max(1, b.initial.Beta) {
			electrons = 2 * real(linalg.Trace(n, b.density()))
			return true, nil
		}
		iterations++
		if !(change < 1e6) || iterations == 400 {
			return false, errors.New("the imaginary branch does not converge under this field; try a smaller beta")
		}
		mixer.Next(b.g, next)
		return false, nil
	})
	return electrons, err
}

// sweep solves (∂_τ + level - μ) y + s = 0 for the component y of G along each level.
func (b *imaginaryBranch) sweep(g, source []complex128, levels []float64, vectors []complex128, mu float64) {
	n, last, columns := b.n, b.intervals, len(g)/b.n
	s, y, bra := make([]complex128, columns), make([]complex128, columns), make([]complex128, n)
	clear(g)
	for a, level := range levels {
		ket, rate := vectors[a*n:][:n], math.Abs(level-mu)*b.rule.Dt
		for i, v := range ket {
			bra[i] = cmplx.Conj(v)
		}
		clear(s)
		clear(y)
		kernel.MulAdd(s, bra, source, 1, columns, n, 1)
		// A level below μ is stepped from β down, which turns the sign of its source.
		at, sign := func(list []complex128, m int) []complex128 { return list[m*n:][:n] }, -1.0
		if level < mu {
			at, sign = func(list []complex128, m int) []complex128 { return list[(last-m)*n:][:n] }, 1
		}
		for m := range last {
			first := min(max(0, m+1-imaginaryOrder/2), last+1-imaginaryOrder)
			kernel.Axpy(at(y, m+1), complex(math.Exp(-rate), 0), at(y, m))
			for k, w := range b.rule.Short(m-first, m+1-first) {
				kernel.Axpy(at(y, m+1), complex(sign*w*math.Exp(-rate*float64(m+1-first-k)), 0), at(s, first+k))
			}
		}
		kernel.Axpy(bra, 1, at(y, last)) // what the free solution must make up at the boundary
		for m := range last + 1 {
			kernel.Axpy(at(y, m), complex(-math.Exp(-rate*float64(m))/(1+math.Exp(-rate*float64(last))), 0), bra)
		}
		kernel.MulAdd(g, ket, y, n, columns, 1, 1)
	}
}
