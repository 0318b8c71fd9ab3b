package g1g2

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// pairSpace is the pairs that the operators of some factors make, at one total momentum: the direct sum over their legs, and
// over the ways to share that momentum. Its matrices have a column for each operator, or a row if they are adjoints.
// V, P and Q are those columns times 1, ρ₁ρ₂ and (1 - ρ₁)(1 - ρ₂), in the interaction picture. For a hole, ρ and 1 - ρ change places and are conjugated.
type pairSpace struct {
	*vertex.Factors
	symmetry symmetry
	momentum int
	frames   *frames
	size     hermitian

	links         []link
	phases        [][][]complex128 // of each pair of each operator, at each link
	vAdjoint      []complex128
	p, difference []complex128   // P and Q - P
	ends          [][]complex128 // of each operator, for each member of its pairs at each link: a column contracted with the other member
	spare         [][]complex128 // for each worker
	damping
}

// link is one way to share the momentum. Under a symmetry, a link and its reverse have the same rows.
type link struct {
	points [2]int // of the members
	at     int    // its first row, within those of its legs
	order  int    // 0 if it is its own reverse, and else 1, or -1 if its members have changed places in the rows
}

func newPairSpace(f *vertex.Factors, fr *frames, momentum int) pairSpace {
	s := pairSpace{Factors: f, symmetry: symmetry(f.Symmetry), momentum: momentum, frames: fr}
	rows := fr.Momenta * fr.N * fr.N
	if s.symmetry != general {
		rows = (rows + int(s.symmetry)*fr.Halves(momentum)*fr.N) / 2
	}
	s.size = hermitian(len(f.Legs) * rows)
	return s
}

func (s *pairSpace) matrix() []complex128 { return make([]complex128, int(s.size)*len(s.Operators)) }

func (s *pairSpace) allocate(workers int) {
	s.setLinks()
	s.vAdjoint, s.p, s.difference = s.matrix(), s.matrix(), s.matrix()
	for _, o := range s.Operators {
		s.ends = append(s.ends, make([]complex128, 2*len(o.Pairs)*len(s.links)*s.frames.N))
		var phases [][]complex128
		for _, p := range o.Pairs {
			phases = append(phases, s.phasesOf(p.Members))
		}
		s.phases = append(s.phases, phases)
	}
	for range workers {
		s.spare = append(s.spare, make([]complex128, s.frames.N*s.frames.N))
	}
}

func (s *pairSpace) setLinks() {
	b, at := s.frames.Basis, 0
	for k := range b.Momenta {
		l := link{points: [2]int{k, b.Sum(s.momentum, b.Opposite(k))}, at: at, order: 1}
		if s.Hole {
			l.points[1] = b.Opposite(l.points[1])
		}
		other := l.points[1]
		switch {
		case s.symmetry == general || k < other:
			at += b.N * b.N
		case k == other:
			l.order, at = 0, at+s.symmetry.dimension(b.N)
		default:
			l.order, l.at = -1, s.links[other].at
		}
		s.links = append(s.links, l)
	}
}

// phasesOf returns the amplitude of two members at each link.
func (s *pairSpace) phasesOf(members [2]vertex.Member) (phases []complex128) {
	b := s.frames.Basis
	for _, l := range s.links {
		second := b.Phases(members[1].Cell)[l.points[1]]
		if s.Hole {
			second = cmplx.Conj(second)
		}
		phases = append(phases, linalg.Scaled(1/math.Sqrt(float64(b.Momenta)), b.Phases(members[0].Cell)[l.points[0]]*second))
	}
	return phases
}

func (s *pairSpace) column(matrix []complex128, operator int) []complex128 {
	return matrix[operator*int(s.size):][:s.size]
}

// part returns the rows of a column that belong to some legs.
func (s *pairSpace) part(column []complex128, legs int) []complex128 {
	length := len(column) / len(s.Legs)
	return column[legs*length:][:length]
}

// block is that of one member at a link.
func (s *pairSpace) block(legs int, l *link, side int) int {
	return s.Legs[legs][side]*s.frames.Momenta + l.points[side]
}

// leg returns a factor of a row, as one member of a pair at a link.
func (s *pairSpace) leg(kind factor, legs int, l *link, side, row int) []complex128 {
	return s.frames.column(kind, s.Hole && side == 1, s.block(legs, l, side), row)
}

func (s *pairSpace) members(kind factor, p *vertex.Pair, l *link) (x, y []complex128) {
	return s.leg(kind, p.Legs, l, 0, p.Members[0].Row), s.leg(kind, p.Legs, l, 1, p.Members[1].Row)
}

// put adds a multiple of x ⊗ y, at a link, to the rows of some legs.
func (s *pairSpace) put(part []complex128, l *link, x, y []complex128, factor complex128, worker int) {
	switch {
	case l.order == 0:
		spare := s.spare[worker][:s.symmetry.dimension(len(x))]
		s.symmetry.project(spare, x, y)
		kernel.Axpy(part[l.at:][:len(spare)], factor, spare)
		return
	case l.order < 0:
		x, y, factor = y, x, linalg.Scaled(float64(s.symmetry)/math.Sqrt2, factor)
	case s.symmetry != general:
		factor = linalg.Scaled(1/math.Sqrt2, factor)
	}
	for b, right := range y {
		out, scale := part[l.at+b*len(x):][:len(x)], factor*right
		for a, left := range x {
			out[a] += left * scale
		}
	}
}

// fill sets a column of V, P or Q.
func (s *pairSpace) fill(dst []complex128, operator int, kind factor, worker int) {
	pairs := s.Operators[operator].Pairs
	if len(pairs) == 1 && pairs[0].Weight == 1 && len(s.links) == 1 {
		x, y := s.members(kind, &pairs[0], &s.links[0])
		s.symmetry.project(dst, x, y)
		return
	}
	clear(dst)
	for i := range pairs {
		p, part := &pairs[i], s.part(dst, pairs[i].Legs)
		for k := range s.links {
			x, y := s.members(kind, p, &s.links[k])
			s.put(part, &s.links[k], x, y, linalg.Scaled(p.Weight, s.phases[operator][i][k]), worker)
		}
	}
}

// beginOperator sets its columns of V, P and Q - P.
func (s *pairSpace) beginOperator(operator, worker int) {
	p, difference := s.column(s.p, operator), s.column(s.difference, operator)
	s.fill(p, operator, bare, worker)
	for row, x := range p {
		s.vAdjoint[operator+row*len(s.Operators)] = cmplx.Conj(x)
	}
	s.fill(p, operator, filled, worker)
	s.fill(difference, operator, empty, worker)
	kernel.Axpy(difference, -1, p)
}

func (s *pairSpace) end(operator, pair, link, side int) []complex128 {
	return s.ends[operator][(2*(pair*len(s.links)+link)+side)*s.frames.N:][:s.frames.N]
}

// contract sets the ends of an operator, from a column f. They are the partial traces of f V†, but for the factors that addEnds has.
func (s *pairSpace) contract(f []complex128, operator int) {
	pairs := s.Operators[operator].Pairs
	for i := range pairs {
		for k := range s.links {
			l, first, second := &s.links[k], s.end(operator, i, k, 0), s.end(operator, i, k, 1)
			x, y := s.members(bare, &pairs[i], l)
			rows := s.part(f, pairs[i].Legs)[l.at:]
			switch l.order {
			case 0:
				s.symmetry.contract(first, second, rows, x, y)
			case 1:
				general.contract(first, second, rows, x, y)
			default:
				general.contract(second, first, rows, y, x)
			}
		}
	}
}

// addEnds adds a multiple of those traces to z, which has the blocks of u† J.
func (s *pairSpace) addEnds(z []complex128, share float64) {
	n := s.frames.N
	for a, o := range s.Operators {
		for pair, p := range o.Pairs {
			for k := range s.links {
				l := &s.links[k]
				factor := linalg.Scaled(share*p.Weight*s.norm(l), cmplx.Conj(s.phases[a][pair][k]))
				for side, member := range p.Members {
					out := z[(s.block(p.Legs, l, side)*n+member.Row)*n:][:n]
					for i, v := range s.end(a, pair, k, side) {
						v *= factor
						if s.Hole && side == 1 {
							v = cmplx.Conj(v)
						}
						out[i] += v
					}
				}
			}
		}
	}
}

// norm is the overlap of a product at a link with the basis vector of its rows.
func (s *pairSpace) norm(l *link) float64 {
	switch {
	case l.order == 0 || s.symmetry == general:
		return 1
	case l.order < 0:
		return float64(s.symmetry) / math.Sqrt2
	}
	return 1 / math.Sqrt2
}

func conjugate(dst, src []complex128) {
	for i, v := range src {
		dst[i] = cmplx.Conj(v)
	}
}
