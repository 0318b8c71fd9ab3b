// Package hubbarddimer propagates the Green function of the half-filled Hubbard dimer under its
// exact field, on the sites and in the bonding and antibonding orbitals (Aryasetiawan,
// Density-Functional Green Function Theory, eqs. 215-259).
package hubbarddimer

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/physics/dimer"
	"github.com/keldysh-go/keldysh/internal/systems/level"
)

// The orbitals, (φ_1 ± φ_2)/√2.
const (
	bonding = iota
	antibonding
)

// branch is the dimer for one sign of t. Its energies are absolute: the Fermi level is at U/2.
type branch struct {
	dimer.Dimer
	sign level.Branch
}

// siteFields returns Vxc_11 and Vxc_12.
func (b branch) siteFields(t float64) (onSite, between complex128) {
	if b.sign == level.Hole {
		return b.Hole(t)
	}
	return b.Electron(t)
}

// orbitalFields returns Vxc_BB = Vxc_AA and Vxc_AB = Vxc_BA (eqs. 237, 238).
func (b branch) orbitalFields(t float64) (diagonal, mixing complex128) {
	onSite, between := b.siteFields(t)
	return (onSite + between) / 2, (onSite - between) / 2
}

// pole returns the only pole of an orbital on this branch (eqs. 242-247). The main ones, a hole in
// B and an electron in A, have the weight 1/(1 + α²), and the satellites have the rest.
func (b branch) pole(orbital int) (energy, weight float64) {
	alpha, main := b.Alpha(), (orbital == bonding) == (b.sign == level.Hole)
	distance, weight := b.U/2-b.Energy()-b.Hopping, 1/(1+alpha*alpha)
	if !main {
		distance, weight = distance+2*b.Hopping, alpha*alpha*weight
	}
	return b.U/2 + float64(b.sign)*distance, weight
}

// exact is G of an orbital.
func (b branch) exact(orbital int, t float64) complex128 {
	energy, weight := b.pole(orbital)
	return complex(0, -float64(b.sign)) * cmplx.Rect(weight, -energy*t)
}

// exactOnSites returns G_11 and G_21.
func (b branch) exactOnSites(t float64) []complex128 {
	gB, gA := b.exact(bonding, t), b.exact(antibonding, t)
	return []complex128{(gB + gA) / 2, (gB - gA) / 2}
}

// siteEquation is, for G_11 and G_21 (eq. 223),
//
//	i dG_i1/dt = (U/2 + Vxc_i1) G_i1 + Σ_k h_ik G_k1
func (b branch) siteEquation() level.Equation {
	hartree, hopping := complex(b.U/2, 0), complex(b.Hopping, 0)
	return level.Equation{Start: b.exactOnSites(0), Right: func(right, g []complex128, t float64) {
		onSite, between := b.siteFields(t)
		right[0] = (hartree+onSite)*g[0] - hopping*g[1]
		right[1] = (hartree+between)*g[1] - hopping*g[0]
	}}
}

// meanField is the energy of an orbital with the Hartree term, which eq. 241 leaves out.
func (b branch) meanField(orbital int) float64 { return b.U/2 + float64(2*orbital-1)*b.Hopping }

// products returns Ξ_B G_B and Ξ_A G_A, which define the effective fields Ξ (eqs. 256, 257):
//
//	Ξ_B G_B = Vxc_BB G_B + Vxc_BA G_A
func (b branch) products(gB, gA complex128, t float64) [2]complex128 {
	diagonal, mixing := b.orbitalFields(t)
	return [2]complex128{diagonal*gB + mixing*gA, diagonal*gA + mixing*gB}
}

// orbitalEquation is i dG_B/dt = ε_B G_B + Vxc_BB G_B + Vxc_BA G_A, and likewise for A (eqs. 239, 240).
func (b branch) orbitalEquation() level.Equation {
	return level.Equation{Start: []complex128{b.exact(bonding, 0), b.exact(antibonding, 0)}, Right: func(right, g []complex128, t float64) {
		for orbital, product := range b.products(g[bonding], g[antibonding], t) {
			right[orbital] = complex(b.meanField(orbital), 0)*g[orbital] + product
		}
	}}
}
