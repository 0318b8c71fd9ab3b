package theory

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Projected is the self-energy of dynamical mean-field theory: a solver's, for the local G.
type Projected struct {
	Solver selfenergy.SelfEnergy // nil is Hartree-Fock
	Cells  []int                 // of each site; negative for one that is left to the mean field
}

// Project takes the sites of each cell. Without any, each site is a cell; but on an infinite lattice,
// and for a solver that can, the whole unit cell is one.
func Project(m *model.Model, solver selfenergy.SelfEnergy, cells [][]int) (Projected, error) {
	p, single := Projected{Solver: solver, Cells: make([]int, m.Sites())}, solver == NCA{}
	for site := range p.Cells {
		if cells != nil {
			p.Cells[site] = -1 - site
		} else if single || m.Momenta() == 0 {
			p.Cells[site] = site
		}
	}
	refuse := func(format string, args ...any) (Projected, error) {
		return p, &model.Error{Key: "method.cells", Reason: fmt.Sprintf(format, args...)}
	}
	for cell, sites := range cells {
		for _, site := range sites {
			switch {
			case site < 0 || site >= m.Sites():
				return refuse("site %d is out of range: sites are numbered from 1 to %d", site+1, m.Sites())
			case p.Cells[site] >= 0:
				return refuse("site %d is listed twice", site+1)
			}
			p.Cells[site] = cell
		}
	}
	if single && (slices.Min(p.Cells) < 0 || slices.ContainsFunc(cells, func(sites []int) bool { return len(sites) > 1 })) {
		return refuse("nca solves single sites, and needs each site in a cell of its own; ipt and the weak-coupling solvers take any cells")
	}
	return p, nil
}

// Guarantees implements selfenergy.SelfEnergy. Cutting a Φ functional down to the cells keeps its laws.
func (p Projected) Guarantees() propagate.Laws {
	if p.Solver == nil {
		return propagate.Conserving
	}
	return p.Solver.Guarantees()
}

// Guarantees implements selfenergy.SelfEnergy.
func (IPT) Guarantees() propagate.Laws {
	return propagate.FSum | propagate.Hermiticity | propagate.Occupations | propagate.Gauge
}

// Guarantees implements selfenergy.SelfEnergy.
func (NCA) Guarantees() propagate.Laws { return propagate.Conserving }

// projection hands a solver a local function, and gives its Σ to every k.
type projection struct {
	solver correlation
	gather func()
	spread *twotime.Sweep
}

func newProjection(p *Problem, s setting, local Projected) correlation {
	if local.Solver == nil {
		return nil
	}
	n, spins, outside := s.system.N, twotime.Copies(s.system.Spins), outsideCells(local.Cells)
	l, sigma, pr := s.space.Layout(n), s.space.NewRows(n, spins), &projection{}
	var g []*history.Row
	if local.Solver == (IPT{}) {
		local.Solver = selfenergy.SecondBorn{}
		g, pr.gather = s.weiss()
	} else {
		g = s.space.NewRows(n, spins)
		mean := s.space.NewSweep(n, spins, func(spin int, p history.Piece) {
			average(l, g[spin], s.g[spin].Rows, p)
			cut(l, g[spin], p, outside)
		})
		pr.gather = func() {
			if mean.Apply(); s.system.Momenta > 1 {
				s.space.SumRows(n, g)
			}
		}
	}
	pr.solver = p.correlate(local.Solver, setting{electrons: s.electrons, g: s.bySpin(g), sigma: s.bySpin(sigma)})
	pr.spread = s.space.NewSweep(n, spins, func(spin int, p history.Piece) {
		cut(l, sigma[spin], p, outside)
		broadcast(l, s.sigma[spin].Rows, sigma[spin], p)
	})
	return pr
}

func (p *projection) evaluate(left model.Interaction) {
	p.gather()
	p.solver.evaluate(left)
	p.spread.Apply()
}

// average sets a piece of dst to this rank's share of the mean of some rows.
func average(l *history.Layout, dst *history.Row, rows []*history.Row, p history.Piece) {
	for c, out := range l.Parts(dst, p) {
		sum := kernel.Into(out)
		for _, row := range rows {
			if row != nil {
				sum.Add(complex(1/float64(len(rows)), 0), l.Parts(row, p)[c])
			}
		}
		sum.Done()
	}
}

// broadcast copies a piece of a row to those of this rank.
func broadcast(l *history.Layout, rows []*history.Row, src *history.Row, p history.Piece) {
	for _, row := range rows {
		for c := 0; c < 2 && row != nil; c++ {
			copy(l.Parts(row, p)[c], l.Parts(src, p)[c])
		}
	}
}

// outsideCells lists the elements of a block that do not lie within a cell.
func outsideCells(cells []int) (elements []int) {
	for at := range len(cells) * len(cells) {
		if cell := cells[at%len(cells)]; cell < 0 || cell != cells[at/len(cells)] {
			elements = append(elements, at)
		}
	}
	return elements
}

// cut clears those elements in a piece of a row.
func cut(l *history.Layout, row *history.Row, p history.Piece, elements []int) {
	for _, part := range l.Parts(row, p) {
		for at := 0; at < len(part) && elements != nil; at += l.N * l.N {
			for _, k := range elements {
				part[at+k] = 0
			}
		}
	}
}
