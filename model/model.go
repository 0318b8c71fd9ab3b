// Package model describes a driven electron system and its initial state:
//
//	H(t) = Σ_{ij,s} h_ij(t) c†_is c_js + Σ_i U_i(t) n_i↑ n_i↓ + ½ Σ_{i≠j} V_ij n_i n_j
//
// or a molecule, with leads or phonons, or the same cell repeated without end. h may depend on the spin, and H may have
// shells and a pairing field.
//
// There is no hidden shift: a bipartite Hubbard model is half filled at μ = U/2.
package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// MaxSites is the largest number of sites of a model.
const MaxSites = 1024

// maxEnergy bounds the parameters, so that their products stay far from overflow.
const maxEnergy = 1e9

// Error is input that cannot be used.
type Error struct {
	Key    string // where, as in a run file: "model.h", "drive.2.sites", "initial.beta"
	Reason string
}

func (e *Error) Error() string { return e.Key + ": " + e.Reason }

func errorf(key, format string, args ...any) error {
	return &Error{Key: key, Reason: fmt.Sprintf(format, args...)}
}

// Spec is what New builds a model from. It has one of Shape, H, Hops and Bethe, or only Positions.
type Spec struct {
	Shape    []int   // sites along each axis; the first axis runs fastest in the site index
	Periodic []bool  // per axis; nil is open
	Hopping  float64 // h_ij = -Hopping between neighbours

	H [][]complex128 // a Hermitian matrix; its non-zero elements define the neighbours

	// KPoints, one number per axis, makes the lattice infinite: Shape is then the cell that repeats.
	KPoints []int
	Hops    []Hop // the elements of h of a crystal, each with its adjoint; without Positions, it needs three KPoints
	Bethe   bool  // the Bethe lattice of infinite coordination, with a band of width 4 Hopping; a Shape of 2 gives it two sublattices

	Added   []Hop // further terms of h, to each of which its adjoint is added
	Spinors bool  // the rows of H, Hops and Dipoles are the spins up and down of each site in turn

	// Positions, one for each site, make x, y and z Cartesian. Vectors, one for each of the KPoints, lead from cell to cell;
	// without KPoints, they close a finite system to a torus.
	Positions, Vectors []Vector
	Dimensions         int      // at least so many directions count, even if the positions span fewer
	Dipoles            [3][]Hop // the matrices of x, y and z less the Positions, listed as Hops are. Their Hermitian part counts

	OnSite     []float64    // added to h_ii: none, one value for all sites, or one per site
	OnSiteUp   []float64    // likewise, for one spin
	OnSiteDown []float64    // likewise
	Zeeman     []Vector     // likewise; b·σ
	Pairing    []complex128 // likewise; the factor of c†_i↑ c†_i↓, with its adjoint
	U          []float64    // likewise
	NeighbourV float64      // V_ij between neighbours
	V          [][]float64  // added to V_ij: symmetric, with a zero diagonal
	Shells     []Shell

	Potential func(r float64) float64 // if not nil, added to V_ij of all sites up to the distance Range
	Range     float64

	Molecule *Molecule // with a real H, in place of U and V
	Leads    []Lead
	Bath     Bath
	Phonons  *Phonons

	Drives []Drive

	// Hbar is ħ in the units of the energies and the times, and Charge the energy of an electron in a field of 1 at
	// a distance of 1. A zero is 1.
	Hbar, Charge float64

	spinHops []Hop // what spinors add to H, each with its adjoint
}

// Bond is a pair of neighbours. On a lattice, To follows From along an axis.
type Bond struct {
	From, To int
	Cell     [3]int // on an infinite lattice, the cell of To if From is in cell 0
}

// Model is a checked Spec. It is safe for concurrent use if the drives' values are.
type Model struct {
	geometry
	sites    int
	orbitals int // of one site of the Bethe lattice
	shape    []int
	periodic []bool
	line     bool // the sites lie on one in their order
	mesh     []int
	bethe    bool

	bonds    []Bond
	numbers  map[Bond]int
	standing int // the number of bonds, at the start of the list, that the undriven model has

	amplitudes            [4][]complex128 // per Pauli matrix and bond
	onSite                []float64
	zeeman                [3][]float64
	spinful, spinfulBonds [4]bool // which Pauli matrices any term has, and which the bonds have
	spinVectors           bool
	pairing               []complex128
	dipoles               [3][]element

	u        []float64
	v        [][]Coupling
	exchange []Exchange
	shells   [][]int
	atoms    []int
	molecule *Molecule
	leads    []Lead
	bath     Bath
	phonons  *Phonons

	drives       []drive  // the first part of each, and then any further parts
	names        []string // of each drive
	pulses       []pulse
	hbar, charge float64
}

// New checks a Spec. Its errors are of type *Error.
func New(spec Spec) (m *Model, err error) {
	m = &Model{numbers: map[Bond]int{}, spinVectors: spec.Spinors}
	if spec.Spinors {
		m.use(SigmaZ)
		spec, err = joinSpinors(spec)
	}
	build := m.buildLattice
	switch {
	case err != nil:
		return nil, err
	case spec.Bethe:
		build = m.buildBethe
	case spec.Hops != nil || spec.Positions != nil && spec.H == nil && spec.Shape == nil:
		build = m.buildCrystal
	case spec.H != nil:
		build = m.buildFromMatrix
	}
	for _, part := range []func(Spec) error{
		m.setUnits, m.setMesh, build, m.addFurtherHops, m.addLocalTerms, m.addZeeman, m.addPairing, m.addMolecule, m.buildCouplings,
		m.addSwitchedBonds, m.addDipoles, m.addLeads, m.addBath, m.addPhonons, m.convert, m.addDrives,
	} {
		if err := part(spec); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *Model) addLocalTerms(spec Spec) error {
	up, down := make([]float64, m.sites), make([]float64, m.sites)
	m.u = make([]float64, m.sites)
	err := cmp.Or(addPerSite("model.onsite", m.onSite, spec.OnSite), addPerSite("model.U", m.u, spec.U),
		addPerSite("model.onsite_up", up, spec.OnSiteUp), addPerSite("model.onsite_down", down, spec.OnSiteDown))
	for i := range up {
		m.onSite[i] += (up[i] + down[i]) / 2
		m.zeeman[2][i] += (up[i] - down[i]) / 2
	}
	if spec.OnSiteUp != nil || spec.OnSiteDown != nil {
		m.use(SigmaZ)
	}
	return err
}

// Sites is the number of sites or orbitals; on an infinite lattice, in one cell.
func (m *Model) Sites() int { return m.sites }

// Bonds lists the neighbours, and then the pairs that only a drive joins: the only places where h(t) has off-diagonal elements.
func (m *Model) Bonds() []Bond { return slices.Clone(m.bonds) }

func checkEnergy(key string, v float64) error {
	if !(math.Abs(v) <= maxEnergy) {
		return errorf(key, "%g is not a finite number within ±%g", v, maxEnergy)
	}
	return nil
}

func addPerSite(key string, dst, values []float64) error {
	if len(values) == 0 {
		return nil
	}
	if len(values) != 1 && len(values) != len(dst) {
		return errorf(key, "%d values for %d sites; give one number, or one per site", len(values), len(dst))
	}
	for i := range dst {
		v := values[i%len(values)]
		if err := checkEnergy(key, v); err != nil {
			return err
		}
		dst[i] += v
	}
	return nil
}

func checkSquare[T any](key string, rows [][]T, n int) error {
	if len(rows) != n {
		return errorf(key, "%d rows for %d sites", len(rows), n)
	}
	for i, row := range rows {
		if len(row) != n {
			return errorf(key, "row %d has %d elements, but the matrix has %d rows", i+1, len(row), n)
		}
	}
	return nil
}
