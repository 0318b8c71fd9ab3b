package theory

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Projected is the self-energy of dynamical mean-field theory: a solver's, for the local G.
type Projected struct {
	Solver selfenergy.SelfEnergy // nil is Hartree-Fock
	Cells  []int                 // of each site; negative for one that is left to the mean field
}

// Project takes the sites of each cell. Without any, each site or shell is a cell; but on an infinite lattice,
// and for a solver that can, the whole unit cell is one.
func Project(m *model.Model, solver selfenergy.SelfEnergy, cells [][]int) (Projected, error) {
	p := Projected{Solver: solver, Cells: make([]int, m.Sites())}
	a, _ := Resolve(solver)
	single := a.Strong()
	for site := range p.Cells {
		if cells != nil {
			p.Cells[site] = -1 - site
		} else if single || m.Momenta() == 0 {
			p.Cells[site] = site
		}
	}
	for _, shell := range m.Shells() {
		for i := 0; i < len(shell) && cells == nil; i++ {
			p.Cells[shell[i]] = p.Cells[shell[0]]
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
	for i, shell := range m.Shells() {
		if slices.ContainsFunc(shell, func(site int) bool { return p.Cells[site] != p.Cells[shell[0]] }) {
			return refuse("the orbitals of shell %d must lie in one cell", i+1)
		}
	}
	for i, l := range m.Leads() {
		apart := func(site int) bool { return p.Cells[site] != p.Cells[l.Site] }
		if c := l.Touched(); a.Solver != nil && c.Coherent && slices.ContainsFunc(c.Sites, apart) {
			return refuse("%s needs the sites of the coherent lead %d in one cell", a.Descriptor().Name, i+1)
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

// project declares a correlation term, for the local G if the problem has cells.
func (p *Problem) project(e *electrons, declare declaration) term {
	switch {
	case p.Cells == nil:
		return declare(e.whole())
	case p.Solver != nil:
		return newProjection(e, p.Cells, weiss, declare)
	case e.system.Momenta > 1 && !e.system.Vertex.WithinCell():
		return newExtended(e, p.Cells, declare)
	}
	return newProjection(e, p.Cells, meanOverMomenta, declare)
}

// local declares a term that lies within the cell. On a mesh it gets only the local G, which saves the transforms between k and the cells.
func local(e *electrons, declare declaration) term {
	if e.system.Momenta > 1 {
		return newProjection(e, make([]int, e.system.Sites), meanOverMomenta, declare)
	}
	return declare(e.whole())
}

// A localFunction declares what a solver gets in the place of G. It returns a row for each sector, and what sets those.
type localFunction func(e *electrons, outside []int) (rows []*history.Row, set func())

// meanOverMomenta is the local G, cut to the cells.
func meanOverMomenta(e *electrons, outside []int) ([]*history.Row, func()) {
	return e.localPart(e.lines.G, outside)
}

// localPart declares the mean over k of some rows, without the elements outside the cells.
func (e *electrons) localPart(all []*history.Row, outside []int) (rows []*history.Row, set func()) {
	n, sectors, momenta := e.system.N, twotime.Copies(e.system.Sectors), e.system.Momenta
	rows, l := e.space.NewRows(n, sectors), e.space.Layout(n)
	mean := e.space.NewSweep(n, sectors, func(sector int, p history.Piece) {
		e.average(l, rows[sector], all[sector*momenta:][:momenta], p)
		cut(l, rows[sector], p, outside)
	})
	return rows, func() {
		mean.Apply()
		if momenta > 1 {
			e.space.SumRows(n, rows)
		}
	}
}

// projection hands a term a local function, and gives the local part of its Σ to every k.
type projection struct {
	term
	before, after func()
	spread        *twotime.Sweep
	add           bool
}

func newProjection(e *electrons, cells []int, function localFunction, declare declaration) term {
	outside := outsideCells(e.system.Basis, cells)
	g, gather := function(e, outside)
	sigma := e.space.NewRows(e.system.N, twotime.Copies(e.system.Sectors))
	p := &projection{term: declare(setting{electrons: e, g: e.bySector(g), out: e.bySector(sigma)}), before: gather, after: func() {}}
	p.spread = p.newSpread(e, sigma, outside)
	return p
}

// newExtended is for an interaction between the cells, which keeps its momenta. The term sees the local G at every k point.
func newExtended(e *electrons, cells []int, declare declaration) term {
	outside, mesh := outsideCells(e.system.Basis, cells), twotime.Mesh(e.system.Sectors, e.system.Momenta)
	mean, gather := meanOverMomenta(e, outside)
	g, out := make([]*history.Row, mesh.Count), e.space.NewRows(e.system.N, mesh)
	for i := range g {
		g[i] = mean[i/e.system.Momenta]
	}
	sigma, average := e.localPart(out, outside)
	p := &projection{term: declare(setting{electrons: e, g: e.bySector(g), out: e.bySector(out)}), before: gather, after: average}
	p.spread = p.newSpread(e, sigma, nil)
	return p
}

func (p *projection) newSpread(e *electrons, sigma []*history.Row, outside []int) *twotime.Sweep {
	l, momenta := e.space.Layout(e.system.N), e.system.Momenta
	return e.space.NewSweep(l.N, twotime.Copies(len(sigma)), func(sector int, piece history.Piece) {
		cut(l, sigma[sector], piece, outside)
		for _, row := range e.lines.Sigma[sector*momenta:][:momenta] {
			for c := 0; c < 2 && row != nil; c++ {
				to, from := l.Parts(row, piece)[c], l.Parts(sigma[sector], piece)[c]
				if p.add {
					kernel.Axpy(to, 1, from)
				} else {
					copy(to, from)
				}
			}
		}
	})
}

func (p *projection) sigma(add bool) {
	p.before()
	p.term.sigma(false)
	p.after()
	p.add = add
	p.spread.Apply()
}

// average sets a piece of dst to this rank's share of the mean of some rows.
func (e *electrons) average(l *history.Layout, dst *history.Row, rows []*history.Row, p history.Piece) {
	for c, out := range l.Parts(dst, p) {
		sum := kernel.Into(out)
		clear(out)
		sum.Add(1, out) // a rank may have no rows
		for k, row := range rows {
			if row != nil {
				sum.Add(complex(e.space.Weight(e.lines.Set(), k), 0), l.Parts(row, p)[c])
			}
		}
		sum.Done()
	}
}

// outsideCells lists the elements of a block that do not lie within a cell.
func outsideCells(b *basis.Basis, cells []int) (elements []int) {
	for at := range b.N * b.N {
		cell := cells[b.Site(at%b.N)]
		if cell < 0 || cell != cells[b.Site(at/b.N)] {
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
