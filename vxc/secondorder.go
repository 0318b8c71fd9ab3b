package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/rungekutta"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// SecondOrder is the field to second order in an on-site U, on any lattice. It comes from the
// correlation c_{ij,kl} = <c†_k↑ c†_l↓ c_j↓ c_i↑> - ρ_ik ρ_jl. With H = h + V_H and b = 1 - ρ:
//
//	F<_ij(t,t) = i U_i c_{ii,ji},     i dc/dt = X - X†
//	X_{ij,kl} = Σ_p (H_ip c_{pj,kl} + H_jp c_{ip,kl} + U_p b_ip b_jp ρ_pk ρ_pl)
//
// The correlation is switched on slowly before t = 0. Memory grows as the fourth power of the
// sites. It can be trusted up to U = 2 hopping.
type SecondOrder struct{}

// switchingTime is the length of the ramp, in inverse hoppings.
const switchingTime = 40

func (SecondOrder) source(p *problem) (source, traits, error) {
	t, size := traits{guarantees: propagate.Conserving &^ propagate.Occupations, hole: true}, math.Pow(float64(p.n), 4)
	if u, hopping := p.interaction(), p.hopping(); u > 2*hopping {
		t.advice = append(t.advice, fmt.Sprintf("the second-order field can be trusted up to U = %.3g, twice the hopping, but U reaches %.3g", 2*hopping, u))
	}
	if !math.IsInf(p.initial.Beta, 1) {
		t.advice = append(t.advice, "the second-order field switches the correlation on slowly, so at a finite beta its state is thermal only to first order in U")
	}
	s := &secondOrder{problem: p, coupling: 1}
	steps, _ := s.ramp()
	t.cost = propagate.Cost{Memory: 16 * size * 13 * p.lines(), State: 16 * size * p.lines()}
	evaluations := rungekutta.Stages * size * (float64(steps) + float64(p.grid.Steps)*(2*p.lines()-1))
	t.cost.KernelFlops, t.cost.PlainFlops = 16*float64(p.n)*evaluations, 100*evaluations
	return s, t, p.requireOnSite("second-order")
}

type secondOrder struct {
	plain
	*problem
	coupling float64 // scales U in F and in the source of c, during the ramp

	x, holes, particles []complex128
}

func (s *secondOrder) auxLength() int { return s.n * s.n * s.n * s.n }

// ramp has its own step, which resolves the two-particle energies.
func (s *secondOrder) ramp() (steps int, dt float64) {
	oneBody, interaction := s.system().Scales()
	if interaction == 0 {
		return 0, 0
	}
	span := switchingTime / max(s.hopping(), 0.01*interaction, 0.01*oneBody)
	steps = int(math.Ceil(span * (2*oneBody + interaction) / 0.2))
	return steps, span / float64(steps)
}

func (s *secondOrder) start(ctx context.Context) (origin, error) {
	h := s.model.Hamiltonian()
	state, err := thermal.HartreeFock(ctx, s.system(), s.initial)
	if err != nil {
		return origin{}, err
	}
	var integrator rungekutta.Integrator
	st, y := s.newStage(0, 0, h), slices.Concat(state.Density, make([]complex128, s.auxLength()))
	steps, dt := s.ramp()
	for step := 0; step < steps && ctx.Err() == nil; step++ {
		integrator.Step(y, float64(step)*dt, dt, func(dy, y []complex128, t float64) {
			x := t / (float64(steps) * dt)
			s.coupling = x - math.Sin(2*math.Pi*x)/(2*math.Pi)
			st.equation(s, dy, y)
		})
	}
	if s.coupling = 1; !(linalg.MaxAbs(y) < 2) {
		return origin{}, errors.New("the second-order field is unstable at this U: it diverges while it is switched on")
	}
	return origin{rho: y[:s.n*s.n], aux: y[s.n*s.n:], mu: s.givenMu()}, ctx.Err()
}

// c is stored at i + n j + n² k + n³ l.
func (s *secondOrder) product(st *stage, f, _, c, slope []complex128) {
	n, pairs := s.n, s.n*s.n
	if s.x == nil {
		s.x, s.holes, s.particles = make([]complex128, len(c)), make([]complex128, n*pairs), make([]complex128, n*pairs)
	}
	for p, u := range st.h.Interaction.U {
		for j := range n {
			f[p+j*n] = complex(0, s.coupling*u) * c[p*(1+n+n*pairs)+j*pairs]
			for i := range n {
				s.holes[i+j*n+p*pairs] = linalg.Scaled(s.coupling*u/2, st.empty(i, p)*st.empty(j, p))
				s.particles[i+j*n+p*pairs] = st.rho[i+p*n] * st.rho[j+p*n]
			}
		}
	}
	// Half of X. The other half is the same with the two spins exchanged.
	clear(s.x)
	st.addMean(s.x, c)
	kernel.MulAdjointAdd(s.x, s.holes, s.particles, pairs, pairs, n, 1)
	for l := range n {
		for k := range n {
			out, direct, swapped := slope[(k+l*n)*pairs:][:pairs], s.x[(k+l*n)*pairs:][:pairs], s.x[(l+k*n)*pairs:][:pairs]
			for j := range n {
				for i := range n {
					out[i+j*n] = direct[i+j*n] + swapped[j+i*n]
				}
			}
		}
	}
	timesMinusI(slope)
	linalg.AddAdjoint(pairs, slope, 1, 1)
}

// empty is (1 - ρ)_ij.
func (st *stage) empty(i, j int) complex128 {
	if i == j {
		return 1 - st.rho[i+j*st.n]
	}
	return -st.rho[i+j*st.n]
}

// addHole is right to first order in U: exchange for the same spin, and c for the opposite one.
func (s *secondOrder) addHole(st *stage, hole [2][]complex128, g, c []complex128) {
	addExchangeHole(st, hole[0], g)
	n := s.n
	for at := range hole[1] {
		i, j, k := at%n, at/n%n, at/(n*n)
		hole[1][at] += 1i * c[i+n*(k+n*(j+n*k))]
	}
}

func (s *secondOrder) correlation(st *stage, i int) float64 {
	return real(st.aux[i*(1+s.n)*(1+s.n*s.n)])
}

func (s *secondOrder) kicked(angles []float64, c []complex128) (source, error) {
	var phases []complex128
	for pair := range s.n * s.n {
		phases = append(phases, cmplx.Rect(1, -angles[pair%s.n]-angles[pair/s.n]))
	}
	meanfield.Rotate(c, phases)
	return s, nil
}

func (s *secondOrder) column(contour.Branch) column { return &secondOrderColumn{n: s.n} }

// secondOrderColumn follows d_{ikl,j}, which is G_ij with the fluctuation of c†_l↓ c_k↓ put before
// c_i↑. It is stored at i + n k + n² l + n³ j, and starts from c on both branches:
//
//	F_ij = U_i d_{iii,j}
//	i ∂_t d_{ikl,j} = Σ_p (H_ip d_{pkl,j} + H_kp d_{ipl,j} - d_{ikp,j} H_pl + U_p S_{ikl,p} G_pj)
//	S_{ikl,p} = b_ip b_kp ρ_pl + ρ_ip ρ_kp b_pl
type secondOrderColumn struct {
	plain
	n                      int
	scattering, transposed []complex128
}

func (s *secondOrderColumn) auxLength() int { return s.n * s.n * s.n * s.n }

func (s *secondOrderColumn) begin(st *stage) []complex128 {
	n, d := s.n, make([]complex128, s.auxLength())
	for j := range n {
		for l := range n {
			kernel.Axpy(d[(l+j*n)*n*n:][:n*n], 1i, st.aux[(j+l*n)*n*n:])
		}
	}
	return d
}

func (s *secondOrderColumn) product(st *stage, f, g, d, slope []complex128) {
	n, triples := s.n, s.n*s.n*s.n
	if s.scattering == nil {
		s.scattering, s.transposed = make([]complex128, len(d)), make([]complex128, n*n)
	}
	for p, u := range st.h.Interaction.U {
		for l := range n {
			f[p+l*n], s.transposed[p+l*n] = linalg.Scaled(u, d[p*(1+n+n*n)+l*triples]), st.mean[l+p*n]
			for k := range n {
				out := s.scattering[(k+n*(l+n*p))*n:][:n]
				hole, particle := linalg.Scaled(u, st.empty(k, p)*st.rho[p+l*n]), linalg.Scaled(u, st.rho[k+p*n]*st.empty(p, l))
				for i := range out {
					out[i] = st.empty(i, p)*hole + st.rho[i+p*n]*particle
				}
			}
		}
	}
	clear(slope)
	st.addMean(slope, d)
	for at := 0; at < len(d); at += n * n {
		kernel.MulAdd(slope[at:], d[at:], s.transposed, n, n, n, 1)
	}
	for at := 0; at < len(d); at += triples {
		kernel.MulAdd(slope[at:], d[at:], st.mean, n*n, n, n, -1)
	}
	kernel.MulAdd(slope, s.scattering, g, triples, n, n, 1)
	timesMinusI(slope)
}

func (s *secondOrderColumn) addHole(st *stage, hole [2][]complex128, g, d []complex128) {
	addExchangeHole(st, hole[0], g)
	n := s.n
	for at := range hole[1] {
		i, j, k := at%n, at/n%n, at/(n*n)
		hole[1][at] += d[i+n*(k+n*(k+n*j))]
	}
}
