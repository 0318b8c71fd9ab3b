// Package dmft is nonequilibrium dynamical mean-field theory on the whole contour, for the Bethe
// lattice, for lattices with k points and for finite systems. The self-energy is that of an impurity
// solver for the local Green function: the mean of G over k, cut to cells of sites.
//
// With an intersite V and the solver selfenergy.GW it is extended DMFT: the polarisation is local too,
// and the retarded interaction is the mean over q of (1/v_q - P)⁻¹.
package dmft

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

// IPT returns iterated perturbation theory: second order in U, with the Weiss function in place of
// the local G. It is meant for half filling, and conserves neither number nor energy.
func IPT() selfenergy.SelfEnergy { return theory.IPT{} }

// NCA returns the non-crossing approximation, for a large U. It is exact for the atom, and solves
// cells of single sites.
func NCA() selfenergy.SelfEnergy { return theory.NCA{} }

// Options are the settings of the method.
type Options struct {
	kadanoffbaym.Options
	// Cells lists the sites of each cell; a site in none has only the mean field. By default each
	// site of a finite system is a cell, and the unit cell of an infinite one is, except in NCA.
	Cells [][]int
}

// New takes IPT, NCA, a self-energy of package selfenergy, or nil for Hartree-Fock.
func New(m *model.Model, initial model.Initial, grid contour.Grid, solver selfenergy.SelfEnergy, o Options) (*kadanoffbaym.Stepper, error) {
	local, err := theory.Project(m, solver, o.Cells)
	if err != nil {
		return nil, err
	}
	return kadanoffbaym.New(m, initial, grid, local, o.Options)
}
