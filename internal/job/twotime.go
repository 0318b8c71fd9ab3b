package job

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/propagate"
)

// TwoTime is the Green function that a stored run holds.
type TwoTime struct {
	propagate.Historian
	Spins, Points int // whose product is the number of lines; a finite lattice has one point
	First, Last   int // the steps that are kept, and were reported
	Reach         int // the largest distance of two steps at which G is known
}

// TwoTime fails for a method that keeps none.
func (s *Stored) TwoTime() (*TwoTime, error) {
	h, ok := s.Stepper.(propagate.Historian)
	if !ok {
		return nil, fmt.Errorf("the method %s stores no two-time functions; kbe and dmft do, with a self-energy beyond hartree-fock", s.Method.Label)
	}
	g := &TwoTime{Historian: h, Spins: 1, Points: max(1, s.File.Model.Momenta()), Reach: s.Steps}
	if propagate.Describe(s.Stepper).Spins {
		g.Spins = 2
	}
	g.First, g.Last = h.Kept()
	if g.Last = min(g.Last, s.Steps); g.Last < g.First {
		return nil, fmt.Errorf("%w with two-time functions yet", ErrNoCheckpoint)
	}
	if memory := h.History().MemoryTime; memory > 0 {
		g.Reach = min(g.Reach, int(math.Round(memory/s.File.Grid.Dt)))
	}
	return g, nil
}

// Local returns the mean of a row over the k points. It shows each of them to visit, unless that is nil.
func (g *TwoTime) Local(spin, step int, taus []float64, visit func(point int, row propagate.Row) error) (mean propagate.Row, err error) {
	add := func(sum *[]complex128, term []complex128) {
		if *sum == nil {
			*sum = make([]complex128, len(term))
		}
		kernel.Axpy(*sum, complex(1/float64(g.Points), 0), term)
	}
	for point := range g.Points {
		row, err := g.Row(spin*g.Points+point, step, taus)
		if err == nil && visit != nil {
			err = visit(point, row)
		}
		if err != nil {
			return mean, err
		}
		add(&mean.Lesser, row.Lesser)
		add(&mean.Greater, row.Greater)
		add(&mean.Mixed, row.Mixed)
	}
	return mean, nil
}
