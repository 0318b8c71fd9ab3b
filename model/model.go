// Package model describes a driven electron system and its initial state:
//
//	H(t) = Σ_{ij,s} h_ij(t) c†_is c_js + Σ_i U_i(t) n_i↑ n_i↓ + ½ Σ_{i≠j} V_ij n_i n_j
//
// or a molecule, with leads or phonons, or the same cell repeated without end.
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

// Spec is what New builds a model from. It has one of Shape, H, Hops and Bethe.
type Spec struct {
	Shape    []int   // sites along each axis; the first axis runs fastest in the site index
	Periodic []bool  // per axis; nil is open
	Hopping  float64 // h_ij = -Hopping between neighbours

	H [][]complex128 // a Hermitian matrix; its non-zero elements define the neighbours

	// KPoints, one number per axis, makes the lattice infinite: Shape is then the cell that repeats.
	KPoints []int
	Hops    []Hop // the elements of h of a crystal, each with its adjoint; it needs three KPoints
	Bethe   bool  // the Bethe lattice of infinite coordination, with a band of width 4 Hopping; a Shape of 2 gives it two sublattices

	OnSite     []float64   // added to h_ii: none, one value for all sites, or one per site
	OnSiteUp   []float64   // likewise, for one spin
	OnSiteDown []float64   // likewise
	U          []float64   // likewise
	NeighbourV float64     // V_ij between neighbours
	V          [][]float64 // added to V_ij: symmetric, with a zero diagonal

	Molecule *Molecule // with a real H, in place of U and V
	Leads    []Lead
	Phonons  *Phonons

	Drives []Drive
}

// Bond is a pair of neighbours. On a lattice, To follows From along an axis.
type Bond struct {
	From, To int
	Cell     [3]int // on an infinite lattice, the cell of To if From is in cell 0
}

// Model is a checked Spec. It is safe for concurrent use if the drives' values are.
type Model struct {
	sites      int
	shape      []int
	periodic   []bool
	bonds      []Bond
	standing   int          // the number of bonds, at the start of the list, that the undriven model has
	axes       []int        // per bond; -1 if it has no direction
	amplitudes []complex128 // per bond, h[To][From]
	onSite, u  []float64
	v          [][]Coupling
	drives     []drive

	splitting []float64 // half of h_ii for the spin up less that for the spin down; nil if they are always equal
	mesh      []int
	bethe     bool
	molecule  *Molecule
	kick      []complex128 // of a molecule
	leads     []Lead
	gauge     []float64 // see Gauge
	phonons   *Phonons
}

// New checks a Spec. Its errors are of type *Error.
func New(spec Spec) (*Model, error) {
	m := &Model{}
	build := m.buildLattice
	switch {
	case spec.Bethe:
		build = m.buildBethe
	case spec.Hops != nil:
		build = m.buildCrystal
	case spec.H != nil:
		build = m.buildFromMatrix
	}
	for _, part := range []func(Spec) error{m.setMesh, build, m.addLocalTerms, m.addMolecule, m.buildCouplings, m.addSwitchedBonds, m.addLeads, m.addPhonons} {
		if err := part(spec); err != nil {
			return nil, err
		}
	}
	for i, d := range spec.Drives {
		if err := m.addDrive(fmt.Sprint("drive.", i+1), d); err != nil {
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
		m.onSite[i], up[i] = m.onSite[i]+(up[i]+down[i])/2, (up[i]-down[i])/2
	}
	if spec.OnSiteUp != nil || spec.OnSiteDown != nil || slices.ContainsFunc(spec.Drives, func(d Drive) bool { return d.Spin != Both }) {
		m.splitting = up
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

func (m *Model) buildCouplings(spec Spec) error {
	const key = "model.V"
	n := m.sites
	if err := checkEnergy(key, spec.NeighbourV); err != nil {
		return err
	}
	if m.mesh != nil || m.bethe {
		return m.coupleCells(spec)
	}
	v := make([]float64, n*n)
	for _, b := range m.bonds {
		v[b.From*n+b.To], v[b.To*n+b.From] = spec.NeighbourV, spec.NeighbourV
	}
	if spec.V != nil {
		if err := checkSquare(key, spec.V, n); err != nil {
			return err
		}
	}
	rounding := symmetryTolerance * largest(spec.V, math.Abs)
	for i, row := range spec.V {
		for j, value := range row {
			err := checkEnergy(key, value)
			switch {
			case err != nil:
				return err
			case i == j && value != 0:
				return errorf(key, "element (%d, %d) is %g, but the diagonal must be 0; the on-site interaction is U", i+1, j+1, value)
			case math.Abs(value-spec.V[j][i]) > asymmetry(math.Abs(value), rounding):
				return errorf(key, "not symmetric: element (%d, %d) is %g and (%d, %d) is %g", i+1, j+1, value, j+1, i+1, spec.V[j][i])
			}
			v[i*n+j] += (value + spec.V[j][i]) / 2
		}
	}
	for k, value := range v {
		if value == 0 {
			continue
		}
		if m.v == nil {
			m.v = make([][]Coupling, n)
		}
		m.v[k/n] = append(m.v[k/n], Coupling{Site: k % n, Value: value})
	}
	return nil
}
