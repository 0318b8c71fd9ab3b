package g1g2

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
)

// series is a block of c that has an equation of its own. The interaction in its space is V D V†. In the interaction picture
//
//	i dc/dt = (Q - P) D (P + c V)† - h.c.
//
// A series that is not resummed has no c V. The energy is weight tr(D V† c V).
type series struct {
	pairSpace
	weight float64
	resum  bool

	couplings     [][]coupling // the part of D that no drive changes, at this momentum
	cv, cvAdjoint []complex128
	partner       []complex128 // i (P + c V) D

	background *timelocal.Background
	c, dc      []complex128
	// The tasks are bound once, so that an evaluation allocates nothing.
	begin, multiply, finish, slope func(task, worker int)
}

// coupling is an element in a column of D.
type coupling struct {
	operator int
	value    complex128
}

func newSeries(own channel.Series, f *frames, momentum int) *series {
	return &series{pairSpace: newPairSpace(own.Factors, f, momentum), weight: own.Weight, resum: own.Resum}
}

func (s *series) length() int { return s.size.length() }

func (s *series) allocate(workers int) {
	s.pairSpace.allocate(workers)
	s.cv, s.cvAdjoint, s.partner = s.matrix(), s.matrix(), s.matrix()
	for _, list := range s.Couplings() {
		var column []coupling
		for _, c := range list {
			column = append(column, coupling{c.Site, linalg.Scaled(c.Value, s.frames.Phases(c.Cell)[s.momentum])})
		}
		s.couplings = append(s.couplings, column)
	}
	s.begin, s.multiply, s.finish, s.slope = s.beginOperator, s.multiplyPanel, s.finishOperator, s.slopePanel
}

func (s *series) collide(c []complex128, b *timelocal.Background, pool *parallel.Pool) {
	s.c, s.background = c, b
	pool.For(len(s.Operators), s.begin)
	pool.For(s.size.panels(), s.multiply)
	pool.For(len(s.Operators), s.finish)
}

// share is the weight for one stored sector.
func (s *series) share() float64 { return s.weight / s.frames.Copies() }

func (s *series) addCollision(z []complex128) { s.addEnds(z, s.share()) }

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
	o, b, rows := &s.Operators[operator], s.background, len(x)/len(s.Operators)
	scale = linalg.Scaled(b.Coupling, scale)
	if o.PerU != 0 || len(s.couplings[operator]) == 0 { // a sum needs a term
		sum.Add(linalg.Scaled(o.PerU*b.Interaction.U[o.Site], scale), x[operator*rows:][:rows])
	}
	for _, c := range s.couplings[operator] {
		sum.Add(c.value*scale, x[c.operator*rows:][:rows])
	}
}

func (s *series) finishOperator(operator, _ int) {
	out := s.column(s.partner, operator)
	sum := kernel.Into(out)
	s.addInteracted(&sum, 1, s.cv, operator)
	sum.Done()
	s.contract(out, operator)
	if s.resum {
		sum.Add(1i, out)
	}
	s.addInteracted(&sum, 1i, s.p, operator)
	sum.Done()
}

func (s *series) setSlope(dc []complex128, pool *parallel.Pool) {
	s.dc = dc
	pool.For(s.size.panels(), s.slope)
	s.addDamping(dc, pool)
}

// slopePanel begins with the tallest panel, so that the threads end together.
func (s *series) slopePanel(task, _ int) {
	panel := s.size.panels() - 1 - task
	clear(s.size.panel(s.dc, panel))
	s.size.addSum(s.dc, panel, s.difference, s.partner, 1)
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
	return s.weight * s.Operators[site].PerU * real(sum) / float64(s.frames.Momenta)
}

func (s *series) cost() (c timelocal.Cost) {
	size := float64(s.size)
	elements := size * float64(len(s.Operators))
	c = timelocal.Cost{Memory: 6*16*elements + 100*float64(s.frames.Momenta), KernelFlops: 8 * elements * (2*size + min(size, panelWidth)), PlainFlops: 100 * elements}
	if s.Dense {
		c.KernelFlops += 16 * elements * float64(len(s.Operators))
	}
	return c
}
