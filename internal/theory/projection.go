package theory

import (
	"github.com/keldysh-go/keldysh/internal/history"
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

// Guarantees implements selfenergy.SelfEnergy. Cutting a Φ functional down to the cells keeps its laws.
func (p Projected) Guarantees() propagate.Laws {
	if p.Solver == nil {
		return propagate.Conserving
	}
	return p.Solver.Guarantees()
}

// projection hands a solver the mean of G over k, cut to the cells, and gives its Σ to every k.
type projection struct {
	solver         correlation
	gather, spread *twotime.Sweep
}

func newProjection(p *Problem, s setting, local Projected) correlation {
	n, spins := s.system.N, s.system.Spins
	l, g, sigma := s.space.Layout(n), s.space.NewRows(n, spins), s.space.NewRows(n, spins)
	solver := p.correlate(local.Solver, setting{electrons: s.electrons, g: s.bySpin(g), sigma: s.bySpin(sigma)})
	if solver == nil {
		return nil
	}
	outside := outsideCells(local.Cells)
	return &projection{
		solver: solver,
		gather: s.space.NewSweep(n, spins, func(spin int, p history.Piece) {
			average(l, g[spin], s.g[spin].Rows, p)
			cut(l, g[spin], p, outside)
		}),
		spread: s.space.NewSweep(n, spins, func(spin int, p history.Piece) {
			cut(l, sigma[spin], p, outside)
			for _, row := range s.sigma[spin].Rows {
				for c, out := range l.Parts(row, p) {
					copy(out, l.Parts(sigma[spin], p)[c])
				}
			}
		}),
	}
}

func (p *projection) evaluate(left model.Interaction) {
	p.gather.Apply()
	p.solver.evaluate(left)
	p.spread.Apply()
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
