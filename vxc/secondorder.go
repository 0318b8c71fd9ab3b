package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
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
	s := &secondOrder{problem: p, pairs: g1g2.NewPairs(p.system(), channel.SecondBorn, p.pool)}
	one, length, columns := s.pairs.Cost(), float64(s.auxLength()), p.lines()-1
	t.cost = propagate.Cost{Memory: one.Memory + 16*13*(length+size*columns), State: 16 * (length + size*columns)}
	if p.sampling.Hole {
		t.cost.Memory += 2 * 16 * size
	}
	diagonal := rungekutta.Stages * (timelocal.UndrivenSteps(p.system(), s.span()) + float64(p.grid.Steps))
	followed := rungekutta.Stages * size * float64(p.grid.Steps) * 2 * columns
	t.cost.KernelFlops, t.cost.PlainFlops = diagonal*one.KernelFlops+16*float64(p.n)*followed, diagonal*(one.PlainFlops+12*length)+100*followed
	return s, t, nil
}

// secondOrder has the equal-time equations of the GKBA in second Born.
type secondOrder struct {
	plain
	*problem
	pairs      *g1g2.Pairs
	background timelocal.Background
}

func (s *secondOrder) auxLength() int { return s.pairs.Length() }

// span is the time of the ramp.
func (s *secondOrder) span() float64 {
	oneBody, interaction := s.system().QuickScales()
	if interaction == 0 {
		return 0
	}
	return switchingTime / max(s.hopping(), 0.01*interaction, 0.01*oneBody)
}

func (s *secondOrder) start(ctx context.Context) (origin, error) {
	state, err := thermal.HartreeFock(ctx, s.system(), s.initial)
	if err != nil {
		return origin{}, err
	}
	if s.span() > 0 {
		state.WarnIfWarm(ctx, "the second-order field")
	}
	m := timelocal.NewMotion(s.system(), s.pairs, state.Density)
	err = m.Switch(ctx, s.span())
	if errors.Is(err, timelocal.ErrUnstable) {
		err = errors.New("the second-order field is unstable at this U: it diverges while it is switched on")
	}
	return origin{rho: m.Rho(), aux: m.Y[s.n*s.n:], mu: s.givenMu()}, err
}

func (s *secondOrder) product(st *stage, f, _, c, slope []complex128) {
	s.background = timelocal.Background{Field: st.mean, Rho: st.rho, Interaction: st.h.Interaction, Coupling: 1}
	s.pairs.Collide(f, c, &s.background)
	s.pairs.Slope(slope, c, &s.background)
}

// empty is (1 - ρ)_ij.
func (st *stage) empty(i, j int) complex128 {
	if i == j {
		return 1 - st.rho[i+j*st.n]
	}
	return -st.rho[i+j*st.n]
}

// addHole is right to first order in U: exchange for the same spin, and c for the opposite one.
func (s *secondOrder) addHole(st *stage, hole [2][]complex128, g, aux []complex128) {
	addExchangeHole(st, hole[0], g)
	n, c := s.n, s.pairs.Singlet(aux)
	for at := range hole[1] {
		i, j, k := at%n, at/n%n, at/(n*n)
		hole[1][at] += 1i * c[i+n*(k+n*(j+n*k))]
	}
}

func (s *secondOrder) correlation(st *stage, i int) float64 {
	return s.pairs.Double(st.aux, i)
}

func (s *secondOrder) kicked(angles []float64, c []complex128) (source, error) {
	s.pairs.Transform(c, s.basis.KickMatrix(angles))
	return s, nil
}

func (s *secondOrder) column(contour.Branch, int) column {
	return &secondOrderColumn{n: s.n, pairs: s.pairs}
}

// secondOrderColumn follows d_{ikl,j}, which is G_ij with the fluctuation of c†_l↓ c_k↓ put before
// c_i↑. It is stored at i + n k + n² l + n³ j, and starts from c on both branches:
//
//	F_ij = U_i d_{iii,j}
//	i ∂_t d_{ikl,j} = Σ_p (H_ip d_{pkl,j} + H_kp d_{ipl,j} - d_{ikp,j} H_pl + U_p S_{ikl,p} G_pj)
//	S_{ikl,p} = b_ip b_kp ρ_pl + ρ_ip ρ_kp b_pl
type secondOrderColumn struct {
	plain
	n                      int
	pairs                  *g1g2.Pairs
	scattering, transposed []complex128
}

func (s *secondOrderColumn) auxLength() int { return s.n * s.n * s.n * s.n }

func (s *secondOrderColumn) begin(st *stage) []complex128 {
	n, c, d := s.n, s.pairs.Singlet(st.aux), make([]complex128, s.auxLength())
	for j := range n {
		for l := range n {
			kernel.Axpy(d[(l+j*n)*n*n:][:n*n], 1i, c[(j+l*n)*n*n:])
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
