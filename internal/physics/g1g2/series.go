package g1g2

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// series is a block of c that has an equation of its own. Its space is the direct sum of the pairs of its legs. The
// interaction in it is w = L D L†, with a column of L for each operator. In the interaction picture
//
//	i dc/dt = (Q - P) D (P + c V)† - h.c.
//
// where V, P and Q are L times 1, ρ₁ρ₂ and (1 - ρ₁)(1 - ρ₂), taken to that picture. A series that is not
// resummed has no c V. For a hole, ρ and 1 - ρ change places and are conjugated. The energy is weight tr(D V† c V).
type series struct {
	channel.Series
	symmetry symmetry
	share    float64 // of the weight, for one stored sector

	*seriesWork
}

// seriesWork holds matrices with a column for each operator, or with a row if they are adjoints.
type seriesWork struct {
	size                hermitian
	vAdjoint, cvAdjoint []complex128
	cv, p, difference   []complex128   // c V, P and Q - P
	partner             []complex128   // i (P + c V) D
	ends                [][]complex128 // of each operator, for each member of its pairs: c V D contracted with the other
	spare               [][]complex128 // a column for each worker

	frames     *frames
	background *timelocal.Background
	c, dc      []complex128
	// The tasks are bound once, so that an evaluation allocates nothing.
	begin, multiply, finish, slope func(task, worker int)
}

func (s *series) dimension(n int) hermitian {
	return hermitian(len(s.Legs) * s.symmetry.dimension(n))
}

func (s *series) allocate(f *frames, workers int) {
	size := s.dimension(f.n)
	matrix := func() []complex128 { return make([]complex128, int(size)*len(s.Operators)) }
	s.seriesWork = &seriesWork{size: size, frames: f, vAdjoint: matrix(), cvAdjoint: matrix(), cv: matrix(), p: matrix(), difference: matrix(), partner: matrix()}
	for _, o := range s.Operators {
		s.ends = append(s.ends, make([]complex128, 2*len(o.Pairs)*f.n))
	}
	for range workers {
		s.spare = append(s.spare, make([]complex128, s.symmetry.dimension(f.n)))
	}
	s.begin, s.multiply, s.finish, s.slope = s.beginOperator, s.multiplyPanel, s.finishOperator, s.slopePanel
}

func (s *series) column(matrix []complex128, operator int) []complex128 {
	return matrix[operator*int(s.size):][:s.size]
}

// part returns the rows of a column that belong to the legs of a pair.
func (s *series) part(column []complex128, p *vertex.Pair) []complex128 {
	length := len(column) / len(s.Legs)
	return column[p.Legs*length:][:length]
}

func (s *series) end(operator, pair, side int) []complex128 {
	return s.ends[operator][(2*pair+side)*s.frames.n:][:s.frames.n]
}

// member returns a factor of one member of a pair.
func (s *series) member(kind factor, p *vertex.Pair, side int) []complex128 {
	return s.frames.column(kind, s.Hole && side == 1, s.Legs[p.Legs][side], p.Members[side].Row)
}

// collide adds the series' part of u† J to z, which has a block for each sector.
func (s *series) collide(z, c []complex128, b *timelocal.Background, pool *parallel.Pool) {
	s.c, s.background = c, b
	pool.For(len(s.Operators), s.begin)
	pool.For(s.size.panels(), s.multiply)
	pool.For(len(s.Operators), s.finish)
	n := s.frames.n
	for a, o := range s.Operators {
		for pair, p := range o.Pairs {
			for side, member := range p.Members {
				end := s.end(a, pair, side)
				if s.Hole && side == 1 {
					conjugate(end, end)
				}
				kernel.Axpy(z[(s.Legs[p.Legs][side]*n+member.Row)*n:][:n], complex(s.share*p.Weight, 0), end)
			}
		}
	}
}

// fill sets a column of V, P or Q.
func (s *series) fill(dst []complex128, operator int, kind factor, worker int) {
	pairs := s.Operators[operator].Pairs
	if len(pairs) == 1 && pairs[0].Weight == 1 {
		s.symmetry.project(dst, s.member(kind, &pairs[0], 0), s.member(kind, &pairs[0], 1))
		return
	}
	clear(dst)
	for i := range pairs {
		p := &pairs[i]
		s.symmetry.project(s.spare[worker], s.member(kind, p, 0), s.member(kind, p, 1))
		kernel.Axpy(s.part(dst, p), complex(p.Weight, 0), s.spare[worker])
	}
}

func (s *series) beginOperator(operator, worker int) {
	p, difference := s.column(s.p, operator), s.column(s.difference, operator)
	s.fill(p, operator, bare, worker)
	for row, x := range p {
		s.vAdjoint[operator+row*len(s.Operators)] = cmplx.Conj(x)
	}
	s.fill(p, operator, filled, worker)
	s.fill(difference, operator, empty, worker)
	kernel.Axpy(difference, -1, p)
}

func (s *series) multiplyPanel(panel, _ int) {
	s.size.multiply(s.cvAdjoint, panel, s.vAdjoint, s.c)
	from, to, _ := s.size.span(panel)
	count := len(s.Operators)
	for operator := range count {
		out := s.column(s.cv, operator)
		for row := from; row < to; row++ {
			out[row] = cmplx.Conj(s.cvAdjoint[operator+row*count])
		}
	}
}

// addInteracted adds a column of scale X D to a sum.
func (s *series) addInteracted(sum *kernel.Sum, scale complex128, x []complex128, operator int) {
	o, b := &s.Operators[operator], s.background
	scale = linalg.Scaled(b.Coupling, scale)
	couplings := s.Couplings()[operator]
	if o.PerU != 0 || len(couplings) == 0 { // a sum needs a term
		sum.Add(linalg.Scaled(o.PerU*b.Interaction.U[o.Site], scale), s.column(x, operator))
	}
	for _, c := range couplings {
		sum.Add(linalg.Scaled(c.Value, scale), s.column(x, c.Site))
	}
}

func (s *series) finishOperator(operator, _ int) {
	out, pairs := s.column(s.partner, operator), s.Operators[operator].Pairs
	sum := kernel.Into(out)
	s.addInteracted(&sum, 1, s.cv, operator)
	sum.Done()
	for i := range pairs {
		p := &pairs[i]
		s.symmetry.contract(s.end(operator, i, 0), s.end(operator, i, 1), s.part(out, p), s.member(bare, p, 0), s.member(bare, p, 1))
	}
	if s.Resum {
		sum.Add(1i, out)
	}
	s.addInteracted(&sum, 1i, s.p, operator)
	sum.Done()
}

// slopePanel begins with the tallest panel, so that the threads end together.
func (s *series) slopePanel(task, _ int) {
	s.size.setSum(s.dc, s.size.panels()-1-task, s.difference, s.partner)
}

// double is the derivative of the series' energy by the U of a site. The operators that have a U come first, in the order of the sites.
func (s *series) double(site int) float64 {
	if site >= len(s.Operators) || s.Operators[site].PerU == 0 {
		return 0
	}
	var sum complex128
	for row, x := range s.column(s.cv, site) {
		sum += s.vAdjoint[site+row*len(s.Operators)] * x
	}
	return s.Weight * s.Operators[site].PerU * real(sum)
}

func conjugate(dst, src []complex128) {
	for i, v := range src {
		dst[i] = cmplx.Conj(v)
	}
}
