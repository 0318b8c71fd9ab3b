package model

import (
	"math/cmplx"
	"slices"
)

// maxKPoints bounds the mesh of an infinite lattice.
const maxKPoints = 1 << 20

// Hop is the term Amplitude c†_To c_From of a crystal, in every cell.
type Hop struct {
	Bond
	Amplitude complex128
}

// KPoints returns the mesh of an infinite lattice, or nil. Point m of an axis with L of them is
// k = 2π m / L, and the first axis runs fastest.
func (m *Model) KPoints() []int { return slices.Clone(m.mesh) }

// Momenta is the number of k points, which is 0 without a mesh.
func (m *Model) Momenta() int {
	points := min(1, len(m.mesh))
	for _, length := range m.mesh {
		points *= length
	}
	return points
}

// Bethe reports whether this is the Bethe lattice. It has one site, or one for each sublattice. Each has one bond to the
// next cell, which stands for half of its neighbours.
func (m *Model) Bethe() bool { return m.bethe }

func (m *Model) setMesh(spec Spec) error {
	points := 1
	for _, length := range spec.KPoints {
		if length < 1 || length > maxKPoints/points {
			return errorf("model.k_points", "there must be at least 1 along each axis, and at most %d in all", maxKPoints)
		}
		points *= length
	}
	m.mesh = slices.Clone(spec.KPoints)
	return nil
}

func (m *Model) buildBethe(spec Spec) error {
	if spec.H != nil || spec.Hops != nil || m.mesh != nil {
		return errorf("model.lattice", "the Bethe lattice has no k points or matrix h")
	}
	m.sites = 1
	if spec.Shape != nil {
		if len(spec.Shape) != 1 || spec.Shape[0] < 1 || spec.Shape[0] > 2 {
			return errorf("model.sites", "the Bethe lattice has 1 site, or 2 for its two sublattices")
		}
		m.sites = spec.Shape[0]
	}
	m.shape, m.periodic, m.onSite, m.bethe = []int{m.sites}, []bool{true}, make([]float64, m.sites), true
	for site := range m.sites {
		m.addBond(site, (site+1)%m.sites, 0, complex(-spec.Hopping, 0))
		m.bonds[site].Cell[0] = 1
	}
	return checkEnergy("model.hopping", spec.Hopping)
}

func (b Bond) reversed() Bond {
	return Bond{From: b.To, To: b.From, Cell: [3]int{-b.Cell[0], -b.Cell[1], -b.Cell[2]}}
}

// hermiticityTolerance admits the six decimals that Wannier90 prints.
const hermiticityTolerance = 2e-5

// buildCrystal joins each hop with its adjoint to one bond.
func (m *Model) buildCrystal(spec Spec) error {
	const key = "model.file"
	if spec.Shape != nil || spec.H != nil || len(m.mesh) != 3 {
		return errorf("model.k_points", "a crystal needs three numbers of k points, such as [8, 8, 1], and no sites or matrix h")
	}
	sums, order := map[Bond]complex128{}, []Bond(nil)
	for _, h := range spec.Hops {
		if min(h.From, h.To) < 0 || max(h.From, h.To) >= MaxSites {
			return errorf(key, "orbitals are numbered from 1 to at most %d", MaxSites)
		}
		if _, seen := sums[h.Bond]; !seen {
			order = append(order, h.Bond)
		}
		sums[h.Bond], m.sites = sums[h.Bond]+h.Amplitude, max(m.sites, h.From+1, h.To+1)
	}
	if m.sites == 0 {
		return errorf(key, "the crystal has no orbital")
	}
	m.shape, m.periodic, m.onSite = []int{m.sites, 1, 1}, []bool{true, true, true}, make([]float64, m.sites)
	done := map[Bond]bool{}
	for _, b := range order {
		forward, backward := sums[b], cmplx.Conj(sums[b.reversed()])
		err := checkEnergy(key, cmplx.Abs(forward))
		switch {
		case err != nil:
			return err
		case !(cmplx.Abs(forward-backward) <= hermiticityTolerance*max(1, cmplx.Abs(forward))):
			return errorf(key, "not Hermitian: the hop from orbital %d to orbital %d in cell %v is %v, but the hop back is %v",
				b.From+1, b.To+1, b.Cell, forward, cmplx.Conj(backward))
		case b == b.reversed():
			m.onSite[b.From] = real(forward)
		case !done[b.reversed()] && forward+backward != 0:
			m.addBond(b.From, b.To, -1, (forward+backward)/2)
			m.bonds[len(m.bonds)-1].Cell, done[b] = b.Cell, true
		}
	}
	return nil
}

// coupleCells is buildCouplings for an infinite lattice.
func (m *Model) coupleCells(spec Spec) error {
	if spec.V != nil || spec.NeighbourV != 0 && (spec.Shape == nil || m.bethe) {
		return errorf("model.V", "of the infinite lattices, only a chain, square or cubic one takes a V, and that is one number")
	}
	if spec.NeighbourV == 0 {
		return nil
	}
	m.v = make([][]Coupling, m.sites)
	for _, forward := range m.bonds {
		for _, b := range []Bond{forward, forward.reversed()} {
			m.v[b.From] = append(m.v[b.From], Coupling{Site: b.To, Value: spec.NeighbourV, Cell: b.Cell})
		}
	}
	return nil
}
