package twotime

import "github.com/keldysh-go/keldysh/internal/engine/history"

// Sweep is a parallel loop over the pieces of some rows.
type Sweep struct {
	space  *Space
	layout *history.Layout
	count  int
	body   func(task, worker int)
}

// NewSweep calls body for each piece of those rows of a set that this rank has. Their blocks are n x n.
func (s *Space) NewSweep(n int, set Set, body func(row int, p history.Piece)) *Sweep {
	l, rows := s.Layout(n), []int(nil)
	for i := range set.Count {
		if s.Has(set, i) {
			rows = append(rows, i)
		}
	}
	return &Sweep{space: s, layout: l, count: len(rows), body: func(task, _ int) {
		body(rows[task/l.Pieces(s.Times)], l.Piece(task%l.Pieces(s.Times), s.Times))
	}}
}

// Apply works on the rows of the space's step.
func (s *Sweep) Apply() { s.space.Pool.For(s.count*s.layout.Pieces(s.space.Times), s.body) }
