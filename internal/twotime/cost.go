package twotime

import (
	"github.com/keldysh-go/keldysh/propagate"
)

// Functions is so many lines, or Volterra equations, of one size.
type Functions struct {
	N, Count int
	Volterra bool
}

// Cost estimates a run, apart from the theory's own formulas, for one corrector pass per step.
func Cost(functions []Functions, rank int, o Options) propagate.Cost {
	c := propagate.Cost{Power: 3}
	for _, f := range functions {
		l := o.space(nil, 0).Layout(f.N)
		l.Rank = rank
		n, count, steps, rank, points := float64(l.N), float64(f.Count), float64(l.Rows), float64(rank), float64(l.Rule.Points)
		row, rows := (2*steps+rank)*n*n, 3.5*points+8 // the ring and the work space
		if f.Volterra {
			rows = 7
		} else {
			c.State += 16 * count * row
		}
		start := (50*rank + points*(2*points+rank)) * n * n // the mixer's iterates, and the first rows
		blocks := steps * (steps + rank)                    // in the history
		c.Memory += 16 * count * (l.Elements() + rows*row + start)
		c.Records += 16 * count * n * n * blocks
		c.KernelFlops += 8 * count * n * n * n * (2*steps*steps*steps/3 + (rank+4*points)*blocks + (steps+20*points)*rank*(rank+2*points))
		c.PlainFlops += count * ((300*n*n+400)*blocks + 2e3*rank*n*n*n)
	}
	return c
}
