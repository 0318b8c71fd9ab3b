// Package dimer has the closed forms of the half-filled Hubbard dimer's ground state
// (Aryasetiawan, Density-Functional Green Function Theory, eqs. 228-232).
package dimer

import (
	"math"
	"math/cmplx"
)

// Dimer is two sites with h_12 = -Hopping, which is positive.
type Dimer struct{ U, Hopping float64 }

// Energy is the energy of the ground state.
func (d Dimer) Energy() float64 { return (d.U - math.Hypot(d.U, 4*d.Hopping)) / 2 }

// X is the amplitude of the doubly occupied configurations, relative to the others.
func (d Dimer) X() float64 { return -d.Energy() / (2 * d.Hopping) }

// Alpha is (1 - X) / (1 + X).
func (d Dimer) Alpha() float64 { return (1 - d.X()) / (1 + d.X()) }

// Electron returns Vxc_11 and Vxc_12 of G> at the time difference t, without the Hartree term.
func (d Dimer) Electron(t float64) (onSite, between complex128) {
	a, phase := complex(d.Alpha(), 0), cmplx.Rect(1, -2*d.Hopping*t)
	size := a * complex(d.U/2, 0)
	return size * (1 + phase) / (1 + a*a*phase), size * (1 - phase) / (1 - a*a*phase)
}

// Hole is the same for G<. Particle-hole symmetry makes it -Electron(-t).
func (d Dimer) Hole(t float64) (onSite, between complex128) {
	onSite, between = d.Electron(-t)
	return -onSite, -between
}
