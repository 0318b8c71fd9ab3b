package model

import (
	"math"
	"slices"
)

// Vector has Cartesian components.
type Vector [3]float64

func (a Vector) plus(factor float64, b Vector) Vector {
	return Vector{a[0] + factor*b[0], a[1] + factor*b[1], a[2] + factor*b[2]}
}

func (a Vector) dot(b Vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func (a Vector) length() float64 { return math.Sqrt(a.dot(a)) }

// unit is the vector of length 1 along an axis.
func unit(axis int) (v Vector) {
	v[axis] = 1
	return v
}

// geometry is where the sites lie. Without given positions, the unit of length along each axis is the
// distance of two sites of a lattice, or of two cells of a crystal.
type geometry struct {
	cartesian  bool // positions are given
	dimensions int
	positions  []Vector
	periods    []Vector // the lattice vectors, or those that close a finite system to a ring or a torus
	duals      []Vector // within the span of the periods, with duals[a]·periods[b] = δ_ab

	displacements []Vector // per bond, from From to To
	ambiguous     bool     // a bond of a ring could lead either way round
}

// Cartesian reports whether the model has given positions. Otherwise x, y and z are the axes of its lattice.
func (m *Model) Cartesian() bool { return m.cartesian }

// Dimensions is the number of directions that fields and currents have.
func (m *Model) Dimensions() int { return m.dimensions }

// Positions returns those of the sites. A lattice without given ones has its sites at a distance of 1, around the origin.
func (m *Model) Positions() []Vector { return slices.Clone(m.positions) }

// Periodic reports whether a direction has a part along which the model repeats, or closes to a ring.
func (m *Model) Periodic(direction Vector) bool {
	along, _ := m.split(direction)
	return along != Vector{}
}

// Momentum turns the phases k·a of the lattice vectors into k. Without given positions, it is those phases.
func (m *Model) Momentum(phases []float64) (k Vector) {
	for axis, phase := range phases {
		if m.cartesian {
			k = k.plus(phase, m.duals[axis])
		} else {
			k[axis] = phase
		}
	}
	return k
}

// place sets the positions of m.sites sites, which are the given ones if there are any.
func (m *Model) place(spec Spec) error {
	m.dimensions, m.positions, m.onSite = len(m.shape), make([]Vector, m.sites), make([]float64, m.sites)
	for axis := range m.zeeman {
		m.zeeman[axis] = make([]float64, m.sites)
	}
	if spec.Positions == nil && spec.Vectors == nil {
		m.placeOnAxes(spec)
		return nil
	}
	switch {
	case spec.Positions == nil && m.sites > 1:
		return errorf("model.positions", "vectors need the position of each of the %d sites in the cell", m.sites)
	case spec.Positions != nil && len(spec.Positions) != m.sites:
		return errorf("model.positions", "%d positions for %d sites", len(spec.Positions), m.sites)
	case m.bethe:
		return errorf("model.positions", "the Bethe lattice has no positions or vectors")
	case m.mesh != nil && spec.Vectors == nil:
		return errorf("model.vectors", "with positions and k_points, give the lattice vectors too, one for each number of k points")
	case m.mesh != nil && len(spec.Vectors) != len(m.mesh):
		return errorf("model.k_points", "%d values for %d vectors", len(m.mesh), len(spec.Vectors))
	}
	m.cartesian, m.dimensions = true, max(1, min(3, spec.Dimensions), len(spec.Vectors))
	copy(m.positions, spec.Positions)
	for key, list := range map[string][]Vector{"model.positions": spec.Positions, "model.vectors": spec.Vectors} {
		for _, v := range list {
			if err := checkEnergy(key, v.length()); err != nil {
				return err
			}
			for axis, x := range v {
				if x != 0 {
					m.dimensions = max(m.dimensions, axis+1)
				}
			}
		}
	}
	return m.setPeriods(spec.Vectors)
}

// placeOnAxes has all orbitals of a crystal, a molecule or a Bethe lattice at the origin.
func (m *Model) placeOnAxes(spec Spec) {
	onePoint := spec.Hops != nil || spec.Molecule != nil || m.bethe
	for axis, length := range m.shape {
		if onePoint {
			length = 1
		}
		for site := 0; site < m.sites && !onePoint; site++ {
			m.positions[site][axis] = float64(m.coordinate(site, axis)) - float64(length-1)/2
		}
		if m.periodic[axis] {
			m.addAxis(axis, length)
		}
	}
}

// addAxis adds a period along an axis that has none yet.
func (m *Model) addAxis(axis, length int) {
	m.periods = append(m.periods, Vector{}.plus(float64(length), unit(axis)))
	m.duals = append(m.duals, Vector{}.plus(1/float64(length), unit(axis)))
}

// setPeriods finds each dual as the part of its vector that is at right angles to the others.
func (m *Model) setPeriods(vectors []Vector) error {
	m.periods = slices.Clone(vectors)
	for a, v := range vectors {
		var others []Vector
		rest := v
		for _, other := range append(slices.Delete(slices.Clone(vectors), a, a+1), v) {
			rest = other
			for _, known := range others {
				rest = rest.plus(-rest.dot(known), known)
			}
			if !(rest.length() > 1e-6*other.length()) {
				return errorf("model.vectors", "they must be independent, and none may be zero")
			}
			others = append(others, Vector{}.plus(1/rest.length(), rest))
		}
		m.duals = append(m.duals, Vector{}.plus(1/rest.dot(v), rest))
	}
	return nil
}

// split returns the part of a direction within the span of the periods, and the rest.
func (m *Model) split(direction Vector) (along, across Vector) {
	for a, period := range m.periods {
		along = along.plus(direction.dot(m.duals[a]), period)
	}
	across = direction.plus(-1, along)
	const rounding = 1e-12
	switch {
	case across.length() < rounding*direction.length():
		return direction, Vector{}
	case along.length() < rounding*direction.length():
		return Vector{}, direction
	}
	return along, across
}

// separation leads from a bond's From to its To. On a ring or a torus it is the shortest way, of which there may be several.
func (m *Model) separation(b Bond) (d Vector, unique bool) {
	d = m.positions[b.To].plus(-1, m.positions[b.From])
	if m.mesh != nil || m.bethe {
		for axis, period := range m.periods {
			d = d.plus(float64(b.Cell[axis]), period)
		}
		return d, true
	}
	shortest, unique := d, true
	for cell := range cellsWithin([3]int{1, 1, 1}, len(m.periods)) {
		image := d
		for axis, period := range m.periods {
			image = image.plus(float64(cell[axis]), period)
		}
		gain := shortest.length() - image.length()
		switch {
		case gain > 1e-9*shortest.length():
			shortest, unique = image, true
		case gain >= -1e-9*shortest.length() && image != shortest:
			unique = false
		}
	}
	return shortest, unique
}

// cellsWithin visits the cells up to some distance along each of the first axes.
func cellsWithin(reach [3]int, axes int) func(yield func([3]int) bool) {
	clear(reach[axes:])
	return func(yield func([3]int) bool) {
		for z := -reach[2]; z <= reach[2]; z++ {
			for y := -reach[1]; y <= reach[1]; y++ {
				for x := -reach[0]; x <= reach[0]; x++ {
					if !yield([3]int{x, y, z}) {
						return
					}
				}
			}
		}
	}
}
