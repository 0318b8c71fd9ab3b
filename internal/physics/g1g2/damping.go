package g1g2

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// A wide band damps each leg of a correlation at the rate Γ/2 (Tuovinen, Pavlyukh, Perfetto and Stefanucci, Phys. Rev. Lett. 130, 246301).
// The interaction picture stays unitary, so that is a term of its own. A bath gives both members of a pair γ, and the leads give them X X†.

// damping is the work space for that.
type damping struct {
	x, xAdjoint    []complex128
	cx, cxAdjoint  []complex128
	identity, turn []complex128
}

// setLeads sets X, which has a column for each channel of a lead as one member, with each row as the other. It returns their number.
func (s *pairSpace) setLeads(b *timelocal.Background) (columns int) {
	n, size := s.frames.N, int(s.size)
	if s.identity == nil {
		s.identity, s.turn = make([]complex128, n*n), make([]complex128, n)
		linalg.AddDiagonal(n, s.identity, 1)
	}
	s.x = s.x[:0]
	for at := range 2 * len(s.Legs) * len(b.Leads[0]) / n {
		side, legs, channel := at%2, at/2%len(s.Legs), at/2/len(s.Legs)
		sector := s.Legs[legs][side]
		clear(s.turn)
		kernel.MulAdd(s.turn, s.frames.particles[bare][sector*n*n:], b.Leads[sector][channel*n:], n, 1, n, 1)
		if s.Hole && side == 1 {
			conjugate(s.turn, s.turn)
		}
		for row := range n {
			members := [2][]complex128{s.identity[row*n:][:n], s.identity[row*n:][:n]}
			members[side] = s.turn
			s.x = append(s.x, make([]complex128, size)...)
			s.put(s.part(s.column(s.x, columns), legs), &s.links[0], members[0], members[1], 1, 0)
			columns++
		}
	}
	s.xAdjoint = adjoint(s.xAdjoint, s.x, size)
	return columns
}

// adjoint returns that of a matrix with so many rows, in the room of another.
func adjoint(room, matrix []complex128, rows int) []complex128 {
	room = append(room[:0], matrix...)
	columns := len(matrix) / rows
	for at, v := range matrix {
		room[at/rows+at%rows*columns] = cmplx.Conj(v)
	}
	return room
}

// addDamping follows collide.
func (s *series) addDamping(dc []complex128, pool *parallel.Pool) {
	b := s.background
	if b.Bath != 0 {
		kernel.Axpy(dc[:s.length()], complex(-2*b.Bath, 0), s.c)
	}
	if len(b.Leads) == 0 {
		return
	}
	columns := s.setLeads(b)
	s.cxAdjoint = append(s.cxAdjoint[:0], s.x...)
	pool.For(s.size.panels(), func(panel, _ int) { s.size.multiply(s.cxAdjoint, panel, s.xAdjoint, s.c) })
	s.cx = adjoint(s.cx, s.cxAdjoint, columns)
	pool.For(s.size.panels(), func(panel, _ int) { s.size.addSum(dc, panel, s.x, s.cx, -0.5) })
}

// addDamping is likewise.
func (m *mode) addDamping(dc []complex128, _ *parallel.Pool) {
	b, size, sites := m.background, int(m.size), len(m.Operators)
	if b.Bath != 0 {
		kernel.Axpy(dc[:size*sites], complex(-b.Bath, 0), m.c)
	}
	if len(b.Leads) == 0 {
		return
	}
	columns := m.setLeads(b)
	m.cx = append(m.cx[:0], make([]complex128, columns*sites)...)
	kernel.MulAdd(m.cx, m.xAdjoint, m.c, columns, sites, size, 1)
	kernel.MulAdd(dc, m.x, m.cx, size, sites, columns, -0.5)
}

// Loss implements timelocal.Damped. The energy of a part is linear in its variables.
func (p *Pairs) Loss(c []complex128, b *timelocal.Background) (power float64) {
	slope, collision := make([]complex128, len(c)), make([]complex128, p.Size())
	p.collideParts(c, b)
	for i, part := range p.parts {
		part.addDamping(slope[p.places[i]:], p.inner)
	}
	copy(slope, c[:p.Size()])
	p.collideParts(slope, b)
	p.sumParts(collision, c, p.parts[:len(p.series)])
	for site := range p.Sites {
		power += imag(p.SiteTrace(collision, site)) / 2
	}
	return power + p.phonons.couplingEnergy()
}
