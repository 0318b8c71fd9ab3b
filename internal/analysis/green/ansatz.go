package green

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Repeat runs the method again up to a step, with G followed from the given steps t' if there are any.
type Repeat func(ctx context.Context, last int, primes []int, observe func(*propagate.Slice)) error

// Ansatz is G of a method that steps only the density matrix, with the Hartree-Fock field F[ρ]:
//
//	i ∂_t u = F u,   G<(t,t') = i u(t) u(t')† ρ(t'),   G>(t,t') = -i u(t) u(t')† (1 - ρ(t'))
//
// That is exact in Hartree-Fock theory, and defines the GKBA. The time is linear in the steps.
func Ansatz(m *model.Model, initial model.Initial, grid contour.Grid, repeat Repeat) *Function {
	f := newFunction(m, initial, grid, "the Hartree-Fock propagator of the run, computed again")
	f.MeanField = true
	return propagated(f, repeat, false)
}

// KohnSham is Ansatz with the Kohn-Sham potential of a run in place of the Hartree-Fock field. The run's first own columns are v_xc.
func KohnSham(m *model.Model, initial model.Initial, grid contour.Grid, repeat Repeat) *Function {
	f := newFunction(m, initial, grid, "the Kohn-Sham propagator of the run, computed again")
	f.Auxiliary = true
	return propagated(f, repeat, true)
}

func propagated(f *Function, repeat Repeat, local bool) *Function {
	var p *propagator // the one at work
	f.Row = func(ctx context.Context, step, first int, visit func(Block)) error {
		p = newPropagator(f, local)
		if err := p.walk(ctx, repeat, step, func(int) {}); err != nil {
			return err
		}
		last := slices.Clone(p.u)
		return p.walk(ctx, repeat, step, func(prime int) {
			if prime >= first {
				p.visit(step, last, p.source(prime), visit)
			}
		})
	}
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		p = newPropagator(f, local)
		sources := make([]*source, len(columns))
		return p.walk(ctx, repeat, end(columns), func(step int) {
			for i, c := range columns {
				if step == c.Prime {
					sources[i] = p.source(step)
				}
				if c.has(step, stride) {
					p.visit(step, p.u, sources[i], visit)
				}
				if step == c.Last {
					sources[i] = nil
				}
			}
		})
	}
	return f.bySpin(func() float64 { return p.Frame() })
}

// longestPhase is the most by which a level turns in one step of the integrator.
const longestPhase = 0.1

// propagator is u(t) of each line, with the densities that it needs.
type propagator struct {
	*meanfield.System
	grid       contour.Grid
	integrator rungekutta.Integrator
	local      bool // the field is h + V_H and a potential, which follows ρ in each of the densities

	densities [][]complex128 // of the steps in the slice's window
	first     int            // the oldest of those

	u, rho, field   []complex128
	lesser, greater []complex128 // one block
}

func newPropagator(f *Function, local bool) *propagator {
	s := f.System()
	zeros := func(length int) []complex128 { return make([]complex128, length) }
	return &propagator{
		System: s, local: local, grid: f.Grid, u: zeros(s.Size()), rho: zeros(s.Size()), field: zeros(s.Size()), lesser: zeros(s.N * s.N), greater: zeros(s.N * s.N),
	}
}

// walk repeats the run, and calls at with u and the densities at each step.
func (p *propagator) walk(ctx context.Context, repeat Repeat, last int, at func(step int)) error {
	clear(p.u)
	for block := range slices.Chunk(p.u, p.N*p.N) {
		linalg.AddDiagonal(p.N, block, 1)
	}
	p.densities, p.first = nil, 0
	cuts := seams.Find(p.Model, p.grid)
	return repeat(ctx, last, nil, func(s *propagate.Slice) {
		p.SetFrame(s.Equilibrium().Mu)
		var spans []seams.Span
		if s.Step > 0 {
			spans = cuts.Spans(nil, s.Step-1)
		}
		for _, span := range spans {
			if seam := cuts.At(s.Step); seam == nil || span.From >= seam.After() {
				p.follow(s.Window())
			}
			if span.Cut {
				p.kick(p.KickAt(span.To))
			} else {
				p.advance(span)
			}
		}
		p.follow(s.Window())
		at(s.Step)
	})
}

// follow takes the densities of a window.
func (p *propagator) follow(window []*propagate.Slice) {
	p.densities, p.first = p.densities[window[0].Step-p.first:], window[0].Step
	for _, w := range window[len(p.densities):] {
		if len(w.Momentum) > 0 {
			p.densities = append(p.densities, slices.Clone(w.Momentum))
		} else {
			p.densities = append(p.densities, p.withPotential(p.LocalBlocks(&w.State), w))
		}
	}
}

// kick applies unitary matrices, which may be nil, to u.
func (p *propagator) kick(unitary []complex128) {
	for at := 0; at < len(p.u) && unitary != nil; at += p.N * p.N {
		copy(p.lesser, p.u[at:])
		linalg.Mul(p.N, p.u[at:], unitary[at%len(unitary):], p.lesser)
	}
}

// withPotential appends v_xc less the exchange of U, which V_H has, if the field is local.
func (p *propagator) withPotential(rho []complex128, s *propagate.Slice) []complex128 {
	for at := 0; p.local && at < p.Sectors*p.N; at++ {
		sector, site := at/p.N, at%p.N
		rho = append(rho, complex(s.Extra[at]+s.Hamiltonian.Interaction.U[site]*p.Occupation(rho, site, sector), 0))
	}
	return rho
}

// setField interpolates ρ, and sets F less a constant.
func (p *propagator) setField(t, centre float64) {
	p.rho = append(p.rho[:0], make([]complex128, len(p.densities[0]))...)
	for i, w := range stencil.Interpolation(len(p.densities), t/p.grid.Dt-float64(p.first)) {
		kernel.Axpy(p.rho, complex(w, 0), p.densities[i])
	}
	p.SetTime(t)
	if p.local {
		p.HartreeField(p.field, p.rho[:p.Size()])
	} else {
		p.Field(p.field, p.rho)
	}
	for at, u := range p.rho[p.Size():] {
		p.field[at/p.N*p.N*p.N+at%p.N*(p.N+1)] += u
	}
	for block := range slices.Chunk(p.field, p.N*p.N) {
		linalg.AddDiagonal(p.N, block, complex(-centre, 0))
	}
}

// advance takes u across a span. The mean level is taken out, so that a large one costs nothing.
func (p *propagator) advance(span seams.Span) {
	t, n, centre, radius := span.From, p.N, 0.0, 0.0
	p.setField(t, 0)
	for block := range slices.Chunk(p.field, n*n) {
		centre += real(linalg.Trace(n, block)) / float64(n*p.Blocks())
	}
	p.setField(t+span.Length/2, centre)
	for column := range slices.Chunk(p.field, n) {
		sum := 0.0
		for _, v := range column {
			sum += math.Sqrt(linalg.Abs2(v))
		}
		radius = max(radius, sum)
	}
	parts := 1 + int(min(1e4, radius*span.Length/longestPhase))
	for part, h := 0, span.Length/float64(parts); part < parts; part++ {
		p.integrator.Step(p.u, t+float64(part)*h, h, func(du, u []complex128, t float64) {
			p.setField(min(t, span.To), centre)
			clear(du)
			for at := 0; at < len(u); at += n * n {
				linalg.Mul(n, p.lesser, p.field[at:], u[at:])
				kernel.Axpy(du[at:][:n*n], -1i, p.lesser)
			}
		})
	}
	phase := cmplx.Rect(1, -centre*span.Length)
	for i := range p.u {
		p.u[i] *= phase
	}
}

// source is u(t')† G≷(t',t') of each line.
type source struct {
	prime           int
	lesser, greater []complex128
}

func (p *propagator) source(step int) *source {
	n, s := p.N, &source{step, make([]complex128, p.Size()), make([]complex128, p.Size())}
	for at := 0; at < p.Size(); at += n * n {
		linalg.Adjoint(n, p.greater, p.u[at:], 1)
		linalg.Mul(n, p.lesser, p.greater, p.densities[step-p.first][at:])
		kernel.Axpy(s.lesser[at:][:n*n], 1i, p.lesser)
		kernel.Axpy(s.greater[at:][:n*n], 1i, p.lesser)
		kernel.Axpy(s.greater[at:][:n*n], -1i, p.greater)
	}
	return s
}

func (p *propagator) visit(step int, u []complex128, s *source, visit func(Block)) {
	for line := range p.Blocks() {
		at := line * p.N * p.N
		linalg.Mul(p.N, p.lesser, u[at:], s.lesser[at:])
		linalg.Mul(p.N, p.greater, u[at:], s.greater[at:])
		visit(Block{line, step, s.prime, p.lesser, p.greater})
	}
}
