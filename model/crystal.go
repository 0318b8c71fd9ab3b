package model

import "slices"

// maxKPoints bounds the mesh of an infinite lattice.
const maxKPoints = 1 << 20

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

// Bethe reports whether this is the Bethe lattice. It has one site, or one for each sublattice and orbital. Each has one bond to the
// next cell, which stands for half of its neighbours. Those bonds come first, in the order of the sites.
func (m *Model) Bethe() bool { return m.bethe }

func (m *Model) setMesh(spec Spec) error {
	points := 1
	for _, length := range spec.KPoints {
		if length < 1 || length > maxKPoints/points {
			return errorf("model.k_points", "there must be at least 1 along each axis, and at most %d in all", maxKPoints)
		}
		points *= length
	}
	if len(spec.KPoints) > 3 || len(spec.Vectors) > 3 {
		return errorf("model.k_points", "a lattice has at most three axes")
	}
	m.mesh = slices.Clone(spec.KPoints)
	return nil
}

// buildBethe gives each site as many orbitals as a shell has.
func (m *Model) buildBethe(spec Spec) error {
	if spec.H != nil || spec.Hops != nil || m.mesh != nil {
		return errorf("model.lattice", "the Bethe lattice has no k points or matrix h")
	}
	m.orbitals = 1
	if len(spec.Shells) > 0 {
		m.orbitals = min(max(1, len(spec.Shells[0].Sites)), MaxSites/2)
	}
	m.sites = m.orbitals
	if spec.Shape != nil {
		if len(spec.Shape) != 1 || spec.Shape[0] != m.orbitals && spec.Shape[0] != 2*m.orbitals {
			return errorf("model.sites", "the Bethe lattice has %d, or %d for its two sublattices", m.orbitals, 2*m.orbitals)
		}
		m.sites = spec.Shape[0]
	}
	m.shape, m.periodic, m.bethe = []int{m.sites}, []bool{true}, true
	if err := m.place(spec); err != nil {
		return err
	}
	for site := range m.sites {
		m.addHop(Hop{Bond: Bond{From: site, To: (site + m.orbitals) % m.sites, Cell: [3]int{1}}, Amplitude: complex(-spec.Hopping, 0)})
	}
	return checkEnergy("model.hopping", spec.Hopping)
}

// buildCrystal takes the sites from the positions, or else from the hops.
func (m *Model) buildCrystal(spec Spec) error {
	const key = "model.file"
	if spec.Shape != nil || spec.H != nil || len(m.mesh) != 3 && spec.Positions == nil && spec.Vectors == nil {
		return errorf("model.k_points", "a crystal needs three numbers of k points, such as [8, 8, 1], and no sites or matrix h")
	}
	for _, h := range spec.Hops {
		m.sites = max(m.sites, h.From+1, h.To+1)
		if slices.ContainsFunc(h.Cell[len(m.mesh):], func(n int) bool { return n != 0 }) {
			return errorf("model.vectors", "there are %d, but a hop leads to the cell %v", len(m.mesh), h.Cell)
		}
	}
	if len(spec.Hops) == 0 {
		m.sites = len(spec.Positions)
	}
	if m.sites == 0 {
		return errorf(key, "the crystal has no orbital")
	}
	if m.sites > MaxSites {
		return errorf(key, "orbitals are numbered from 1 to at most %d", MaxSites)
	}
	m.shape, m.periodic = []int{m.sites, 1, 1}, []bool{true, true, true}
	if err := m.place(spec); err != nil {
		return err
	}
	hops, err := m.hermitian(key, spec.Hops, hermiticityTolerance)
	for _, h := range hops {
		m.addHop(h)
	}
	return err
}
