package vxc

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// SecondOrder is the field to second order in U and V, on any lattice whose spins are alike. It comes from the
// correlation c_{ij,kl} = <c†_k↑ c†_l↓ c_j↓ c_i↑> - ρ_ik ρ_jl. With H = h + V_H, b = 1 - ρ and U alone:
//
//	F<_ij(t,t) = i U_i c_{ii,ji},     i dc/dt = X - X†
//	X_{ij,kl} = Σ_p (H_ip c_{pj,kl} + H_jp c_{ip,kl} + U_p b_ip b_jp ρ_pk ρ_pl)
//
// The correlation is switched on slowly before t = 0. Memory grows as the fourth power of the
// sites, and the third of the k points. It can be trusted up to U = 2 hopping.
type SecondOrder struct{}

// switchingTime is the length of the ramp, in inverse hoppings.
const switchingTime = 40

func (SecondOrder) source(p *problem) (source, traits, error) {
	system := p.system()
	t := traits{guarantees: propagate.Conserving &^ propagate.Occupations, hole: true, exchange: !system.Vertex.OnSite()}
	size := math.Pow(float64(p.n), 4) * math.Pow(float64(p.basis.Momenta), 3)
	if size > 1e12 {
		return nil, t, refuse("second-order", fmt.Sprintf("%.3g numbers for the correlation of this model; take fewer k points", size))
	}
	if u, hopping := p.interaction(), p.hopping(); u > 2*hopping {
		t.advice = append(t.advice, fmt.Sprintf("the second-order field can be trusted up to U = %.3g, twice the hopping, but U reaches %.3g", 2*hopping, u))
	}
	s := &secondOrder{problem: p, singlets: g1g2.NewSinglets(system, p.pool)}
	s.pairs = s.singlets
	if !t.exchange && p.model.Momenta() == 0 {
		s.pairs = g1g2.NewPairs(p.system(), channel.SecondBorn, 0, p.pool)
	}
	one, length, columns := s.pairs.Cost(), float64(s.auxLength()), p.lines()-1
	t.cost = propagate.Cost{Memory: one.Memory + 16*13*(length+size*columns), State: 16 * (length + size*columns)}
	if p.sampling.Hole {
		t.cost.Memory += 2 * 16 * size
	}
	diagonal := rungekutta.Stages * (timelocal.UndrivenSteps(p.system(), 0, s.span()) + float64(p.grid.Steps))
	followed := rungekutta.Stages * size * float64(p.grid.Steps) * 2 * columns
	t.cost.KernelFlops, t.cost.PlainFlops = diagonal*one.KernelFlops+16*float64(p.n)*followed, diagonal*(one.PlainFlops+12*length)+100*followed
	return s, t, nil
}

// secondOrder has the equal-time equations of the GKBA in second Born.
type secondOrder struct {
	plain
	*problem
	pairs      timelocal.Closure // the singlets, or a faster form of them
	singlets   *g1g2.Singlets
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
	return origin{rho: m.Rho(), aux: m.Y[s.basis.Size():], mu: s.givenMu()}, err
}

// setBackground gives a background the Hartree-Fock field of a moment.
func (m *moment) setBackground(b *timelocal.Background) {
	*b = timelocal.Background{Field: append(b.Field[:0], m.all.mean...), Rho: m.all.rho, Interaction: m.h.Interaction, Coupling: 1}
	kernel.Axpy(b.Field[:len(m.all.exchange)], 1, m.all.exchange)
}

// addExchange adds Σx G.
func (st *stage) addExchange(f, g []complex128) {
	if len(st.exchange) > 0 {
		kernel.MulAdd(f, st.exchange, g, st.n, st.n, st.n, 1)
	}
}

// product does the work of all k points at the first.
func (s *secondOrder) product(st *stage, f, g, c, slope []complex128) {
	if st.point == 0 {
		st.setBackground(&s.background)
		s.pairs.Collide(st.all.f, c, &s.background)
		s.pairs.Slope(slope, c, &s.background)
	}
	st.addExchange(f, g)
}

// slab returns a copy of the equal-time correlation of a k point, as g1g2.Singlets has it.
func (s *secondOrder) slab(aux []complex128, point int) []complex128 {
	n, d := s.n, make([]complex128, s.singlets.SlabLength())
	pairs, packed := s.pairs.(*g1g2.Pairs)
	if !packed {
		copy(d, aux[point*len(d):])
		return d
	}
	c := pairs.Singlet(aux)
	for j := range n {
		for l := range n {
			kernel.Axpy(d[(l+j*n)*n*n:][:n*n], 1i, c[(j+l*n)*n*n:])
		}
	}
	return d
}

func (s *secondOrder) addHole(st *stage, hole [2][]complex128, g, aux []complex128) {
	addFirstOrderHole(st, hole, g, s.slab(aux, 0))
}

func addFirstOrderHole(st *stage, hole [2][]complex128, g, d []complex128) {
	addExchangeHole(st, hole[0], g)
	n := st.n
	for at := range hole[1] {
		i, j, k := at%n, at/n%n, at/(n*n)
		hole[0][at] += d[i+n*(k+n*(k+n*j))] - d[k+n*(i+n*(k+n*j))]
		hole[1][at] += d[i+n*(k+n*(k+n*j))]
	}
}

func (s *secondOrder) correlation(st *stage, i int) float64 {
	return s.pairs.Double(st.aux, i)
}

func (s *secondOrder) kicked(angles []float64, c []complex128) (source, error) {
	s.pairs.Transform(c, s.basis.KickMatrix(angles))
	return s, nil
}

func (s *secondOrder) switchOn(c []complex128) {
	if kick := s.system().Kick(); kick != nil {
		s.pairs.Transform(c, kick)
	}
}

func (s *secondOrder) turn(c, unitary []complex128) { s.pairs.Transform(c, unitary) }

func (s *secondOrder) column(contour.Branch, int) column {
	return &secondOrderColumn{source: s, slab: s.singlets.NewSlab()}
}

// secondOrderColumn follows the slab of its k point, which starts from that at equal times on both branches.
type secondOrderColumn struct {
	plain
	source     *secondOrder
	slab       *g1g2.Slab
	background timelocal.Background
}

func (s *secondOrderColumn) auxLength() int { return s.slab.SlabLength() }

func (s *secondOrderColumn) begin(st *stage) []complex128 { return s.source.slab(st.aux, st.point) }

func (s *secondOrderColumn) product(st *stage, f, g, d, slope []complex128) {
	st.setBackground(&s.background)
	s.slab.Prepare(&s.background)
	s.slab.AddProduct(f, d, st.point)
	s.slab.SetSlope(slope, d, g, st.point, &s.background)
	st.addExchange(f, g)
}

func (*secondOrderColumn) addHole(st *stage, hole [2][]complex128, g, d []complex128) {
	addFirstOrderHole(st, hole, g, d)
}
