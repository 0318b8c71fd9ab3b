// Package journal follows the search for an initial state. It collects the search's warnings, and lets a
// search that was interrupted go on where it stopped, to the bit.
//
// A search is a deterministic program whose long work is all in calls of Loop. The journal has the results of
// the loops that have ended, and the variables of those that were interrupted. A resumed search runs the same
// program from its beginning, and each loop takes from the journal what is known of it.
package journal

import (
	"context"
	"slices"
)

// Journal is the record of one search. The zero value is that of a search which has not begun.
type Journal struct {
	entries []entry // in the order in which their loops began
	next    int     // the entry of the loop that begins next
}

// entry is what is known of one loop. It has no arrays while the loop is running.
type entry struct {
	name   string
	ended  bool
	arrays [][]complex128
}

type journalKey struct{}

// With returns a context whose loops are recorded in a journal, and replayed from it.
func With(ctx context.Context, j *Journal) context.Context {
	j.next = 0
	return context.WithValue(ctx, journalKey{}, j)
}

// Without returns a context whose loops are not recorded. Loops that run at the same time need one.
func Without(ctx context.Context) context.Context {
	return context.WithValue(ctx, journalKey{}, nil)
}

// Loop is an iteration that can be interrupted between two steps. Its variables are given as
// pointers to int, bool, float64, []float64, []complex128 or [][]complex128, or as a Variable.
type Loop struct {
	Name    string
	Results []any // what the program reads after the loop
	Work    []any // what else one step hands to the next
}

// Run calls step until that is done or fails. It heeds the context after each step, so a resumed search always
// advances. A step may run loops of its own, but must change no variable before the last of those has ended.
func (l Loop) Run(ctx context.Context, step func() (done bool, err error)) error {
	j, _ := ctx.Value(journalKey{}).(*Journal)
	if j == nil {
		j = &Journal{}
	}
	own := j.next
	if j.begin(l) {
		return nil
	}
	for {
		done, err := step()
		if err == nil {
			j.entries, j.next = j.entries[:own+1], own+1 // the loops of that step are of no further use
		}
		if done && err == nil {
			j.entries[own] = entry{name: l.Name, ended: true, arrays: pack(l.Results)}
			return nil
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			j.entries[own].arrays = pack(slices.Concat(l.Results, l.Work))
			return err
		}
	}
}

// begin restores the variables of a loop, and reports whether it has ended. If the journal is that of
// another program, the search goes on without the rest of it.
func (j *Journal) begin(l Loop) (ended bool) {
	own := j.next
	j.next++
	if own < len(j.entries) && j.entries[own].name == l.Name {
		known, variables := j.entries[own], l.Results
		if !known.ended {
			variables = slices.Concat(l.Results, l.Work)
		}
		if unpack(variables, known.arrays) {
			return known.ended
		}
	}
	j.entries = append(j.entries[:own], entry{name: l.Name})
	return false
}
