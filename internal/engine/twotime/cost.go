package twotime

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/propagate"
)

// Functions is a set of lines, or of Volterra equations, of one size.
type Functions struct {
	N        int
	Set      Set
	Volterra bool
	kind     *Kind
}

// Survey returns what a theory declares, and the theory, without taking the memory. That theory cannot be evaluated.
func Survey(build Build) ([]Functions, Theory) {
	s := &Space{Dry: true, Pool: parallel.New(1)}
	theory := build(s)
	return s.declared, theory
}

// Cost estimates a run, apart from the theory's own formulas, for one corrector pass per step. The memory and
// the operations are those of one rank, and distinct is the share of the k points that a symmetry leaves. decays says that the run
// is likely to forget. pairs is the number of pairs of times at which a formula is evaluated.
func Cost(functions []Functions, rank int, distinct float64, decays bool, o Options) (c propagate.Cost, pairs float64) {
	for _, f := range functions {
		l := o.space(nil, 0).Layout(f.N)
		l.Rank = rank
		if o.Forget && !decays {
			l.Rows = max(l.Rows, o.Grid.Steps+1)
		}
		n, kept, rank, points := float64(l.N), float64(l.Rows), float64(rank), float64(l.Rule.Points)
		count, own, steps := float64(f.Set.Count), float64(f.Set.Count), float64(max(l.Rows, o.Grid.Steps))
		if f.Set.momenta > 0 && !f.Set.whole {
			count, own = distinct*count, distinct*own
		}
		if o.Ranks != nil && f.Set.momenta > 0 {
			own = math.Ceil(own / float64(o.Ranks.Size()))
		}
		history, work := l.Elements(o.Compression)
		row, rows, stateRows := (2*kept+rank)*n*n, 3.5*points+8, 1.0 // the ring and the work space; the rows in a state
		mean := history / 3                                          // of the elements in a product
		pairs, c.Power = steps*(kept+rank), 3
		switch {
		case o.Window > 0:
			c.State, stateRows = c.State+16*count*history, 1+points
			if steps > kept {
				pairs, mean, c.Power = 2*pairs, 0.9*history, 1
			}
		case steps > kept:
			c.State, stateRows = c.State+16*count*history, 1+points
			pairs, mean, c.Power = 1.3*pairs, 0.6*history, 1
		case o.Compression.Reached(l.Rows-1, l.Rule.Points):
			c.State, stateRows, mean, c.Power = c.State+16*count*history/3, 1+points, 0.6*history, 2.2
			fallthrough
		default:
			c.Records += 16 * count * history
		}
		if f.Volterra {
			rows, stateRows = 7, 0
		}
		if f.kind != nil && f.kind.Open { // the amplitudes of some fifty poles
			rows, stateRows = rows+25*min(1, o.Channels/n), stateRows+25*min(1, o.Channels/n)
		}
		start := (50*rank + points*(2*points+rank)) * n * n // the mixer's iterates, and the first rows
		c.State += 16 * count * stateRows * row
		c.Memory += 16 * (own*(history+work+rows*row) + float64(f.Set.Count)*start)
		c.KernelFlops += 8 * own * n * (2*steps*mean + n*n*(4*points*pairs+(steps+20*points)*rank*(rank+2*points)))
		overhead := 1200.0     // of a pair of times, whatever the size of its matrices
		if f.Set.momenta > 1 { // the many short rows do not stay in the cache
			overhead = 6000
		}
		c.PlainFlops += own*(300*n*n+overhead)*pairs + count*2e3*rank*n*n*n
	}
	return c, pairs
}
