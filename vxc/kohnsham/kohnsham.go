// Package kohnsham steps free electrons under a local potential that stands for their interaction:
//
//	i dφ_j/dt = (h + v_H + v_xc) φ_j,    v_H,i = U_i n_i + Σ_j V_ij n_j
//
// It takes finite, connected lattices; if the spins differ, each has its own potential. Only the densities n_i are meant to be those of the
// interacting system; the rest of the density matrix is that of the orbitals φ_j.
//
// Each step is halved until it is accurate to about 1e-11. Where the potential becomes singular, Step returns a
// *propagate.DivergenceError that has the time and names the bond.
package kohnsham

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/propagate"
)

// Potential selects v_xc. It is one of the types of this package.
type Potential interface {
	// label is the row in the table of the supported models.
	descriptor() descriptor.Descriptor
	bind(c *channel) (theory, error)
}

// OEP is the exchange-only optimized effective potential: the part of the exchange that it leaves out, Σx - v_x,
// changes no density to first order. Without an intersite V it is Hartree-Fock.
type OEP struct{}

// KLI is the approximation of Krieger, Li and Iafrate to OEP. It has no memory, and does not conserve energy.
type KLI struct{}

// LocalDensity is the adiabatic local-density potential of a Hubbard chain or ring, from the Bethe ansatz.
type LocalDensity struct {
	// Smoothing is the range of densities over which the jump at n = 1 is spread, from 0.001 to 0.2. Default 0.05.
	Smoothing float64
}

// Exact is the potential that reproduces the exact densities, for a system that package exact takes.
type Exact struct{}

// Inverse is the potential that reproduces the densities of another method. For a self-energy, that solves its
// Sham-Schlüter equation. The method must keep the number and the continuity equation.
type Inverse struct {
	// New makes the method's stepper for the same model and initial state, on a grid that is a few steps longer.
	New func(grid contour.Grid) (Source, error)
}

// Source is a method whose densities are inverted. Its Equilibrium must have a State.
type Source interface {
	propagate.Stepper
	propagate.Estimator
	propagate.Storable
}

// Options are the settings of the stepper.
type Options struct {
	// Threads is the number of cores that Exact uses; the results do not depend on it. Default: all.
	Threads int
}

func (OEP) descriptor() descriptor.Descriptor          { return descriptor.OEP }
func (KLI) descriptor() descriptor.Descriptor          { return descriptor.KLI }
func (LocalDensity) descriptor() descriptor.Descriptor { return descriptor.LocalDensity }
func (Exact) descriptor() descriptor.Descriptor        { return descriptor.ExactPotential }
func (Inverse) descriptor() descriptor.Descriptor      { return descriptor.InversePotential }
