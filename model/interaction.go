package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Coupling is an element of V: the other site, and its strength.
type Coupling struct {
	Site  int
	Value float64
	Cell  [3]int // of the other site, on an infinite lattice
}

// Shell is the Kanamori interaction among some orbitals of a cell. It adds U to each, and V = U - 2J and an Exchange to each pair.
type Shell struct {
	Sites []int
	U, J  float64
}

// Exchange is Hund's coupling and the hopping of pairs between two orbitals: the integrals (ab|ba) = (ab|ab) = J.
type Exchange struct {
	A, B int
	J    float64
}

// Interaction is the two-body part of H at one time.
type Interaction struct {
	U         []float64
	V         [][]Coupling // per site; nil if there is no intersite interaction. Read only
	Integrals []float64    // those of a Molecule, or nil. Read only
	Exchange  []Exchange   // of the shells, each pair once. Read only
}

// Couplings returns the elements of V at a site.
func (w Interaction) Couplings(site int) []Coupling {
	if w.V == nil {
		return nil
	}
	return w.V[site]
}

// Shells returns the orbitals of each shell, to be read only.
func (m *Model) Shells() [][]int { return m.shells }

// Atom returns the first orbital of a site's shell, or the site itself. The interaction moves electrons only within one atom.
func (m *Model) Atom(site int) int {
	if m.atoms == nil {
		return site
	}
	return m.atoms[site]
}

// couple adds to the element of V from one site to another.
func (m *Model) couple(b Bond, value float64) {
	if value == 0 {
		return
	}
	if m.v == nil {
		m.v = make([][]Coupling, m.sites)
	}
	m.v[b.From] = append(m.v[b.From], Coupling{Site: b.To, Value: value, Cell: b.Cell})
}

func (m *Model) buildCouplings(spec Spec) error {
	const key = "model.V"
	infinite := m.mesh != nil || m.bethe
	switch {
	case m.bethe && (spec.NeighbourV != 0 || spec.V != nil || spec.Potential != nil):
		return errorf(key, "the Bethe lattice takes no V")
	case infinite && spec.V != nil:
		return errorf(key, "on an infinite lattice, V is one number or a formula in r")
	}
	for _, b := range m.bonds {
		m.couple(b, spec.NeighbourV)
		m.couple(b.reversed(), spec.NeighbourV)
	}
	if err := cmp.Or(checkEnergy(key, spec.NeighbourV), m.addMatrixV(spec.V), m.addPotential(spec), m.addShells(spec)); err != nil {
		return err
	}
	for i, list := range m.v {
		if !infinite {
			slices.SortStableFunc(list, func(a, b Coupling) int { return a.Site - b.Site })
		}
		m.v[i] = merged(list)
	}
	if !slices.ContainsFunc(m.v, func(list []Coupling) bool { return len(list) > 0 }) {
		m.v = nil
	}
	return nil
}

// merged sums the couplings to the same site, and drops those that vanish.
func merged(list []Coupling) (sums []Coupling) {
	positions := map[Coupling]int{}
	for _, c := range list {
		other := Coupling{Site: c.Site, Cell: c.Cell}
		if _, known := positions[other]; !known {
			positions[other], sums = len(sums), append(sums, other)
		}
		sums[positions[other]].Value += c.Value
	}
	return slices.DeleteFunc(sums, func(c Coupling) bool { return c.Value == 0 })
}

func (m *Model) addMatrixV(v [][]float64) error {
	const key = "model.V"
	if v == nil {
		return nil
	}
	if err := checkSquare(key, v, m.sites); err != nil {
		return err
	}
	rounding := symmetryTolerance * largest(v, math.Abs)
	for i, row := range v {
		for j, value := range row {
			err := checkEnergy(key, value)
			switch {
			case err != nil:
				return err
			case i == j && value != 0:
				return errorf(key, "element (%d, %d) is %g, but the diagonal must be 0; the on-site interaction is U", i+1, j+1, value)
			case math.Abs(value-v[j][i]) > asymmetry(math.Abs(value), rounding):
				return errorf(key, "not symmetric: element (%d, %d) is %g and (%d, %d) is %g", i+1, j+1, value, j+1, i+1, v[j][i])
			}
			m.couple(Bond{From: i, To: j}, (value+v[j][i])/2)
		}
	}
	return nil
}

// maxPairs bounds those that are tried for a V within its range.
const maxPairs = 4e6

// addPotential lets a distance that is at the range but for rounding count.
func (m *Model) addPotential(spec Spec) error {
	if spec.Potential == nil {
		return nil
	}
	reach, pairs, limit := [3]int{}, float64(m.sites*m.sites), spec.Range*(1+1e-6)
	for axis := range m.mesh {
		spread := 0.0
		for _, r := range m.positions {
			spread = max(spread, 2*math.Abs(r.plus(-1, m.positions[0]).dot(m.duals[axis])))
		}
		cells := math.Floor(limit*m.duals[axis].length() + spread)
		reach[axis], pairs = int(min(cells, maxPairs)), pairs*(2*cells+1)
	}
	if !(spec.Range > 0 && pairs <= maxPairs) {
		return errorf("model.V_range", "%g is not above 0, or takes in more than %g pairs of sites", spec.Range, maxPairs)
	}
	for cell := range cellsWithin(reach, len(m.mesh)) {
		for pair := range m.sites * m.sites {
			b := Bond{From: pair / m.sites, To: pair % m.sites, Cell: cell}
			d, _ := m.separation(b)
			if b == b.reversed() || d.length() > limit {
				continue
			}
			value := spec.Potential(d.length())
			if checkEnergy("", value) != nil {
				return errorf("model.V", "the formula gives %g for the sites %d and %d, at r = %g", value, b.From+1, b.To+1, d.length())
			}
			m.couple(b, value/2) // the mean with the way back is symmetric despite rounding
			m.couple(b.reversed(), value/2)
		}
	}
	return nil
}

func (m *Model) addShells(spec Spec) error {
	owners := make([]int, m.sites)
	for i, s := range spec.Shells {
		key := fmt.Sprint("shell.", i+1)
		if err := cmp.Or(checkEnergy(key+".U", s.U), checkEnergy(key+".J", s.J)); err != nil {
			return err
		}
		if len(s.Sites) == 0 || m.molecule != nil {
			return errorf(key+".sites", "a shell needs orbitals, and a molecule has its interaction in its file")
		}
		for _, site := range s.Sites {
			err := m.checkSite(key+".sites", site)
			switch {
			case err != nil:
				return err
			case owners[site] > 0:
				return errorf(key+".sites", "site %d is in shell %d already", site+1, owners[site])
			case m.bethe && site/m.orbitals != s.Sites[0]/m.orbitals:
				return errorf(key+".sites", "a shell lies on one sublattice, each of which has %d orbitals in a row", m.orbitals)
			}
			owners[site] = i + 1
		}
		m.addShell(s)
	}
	return nil
}

func (m *Model) addShell(s Shell) {
	for site := 0; len(m.atoms) < m.sites; site++ {
		m.atoms = append(m.atoms, site)
	}
	m.shells = append(m.shells, slices.Clone(s.Sites))
	for k, a := range s.Sites {
		m.u[a] += s.U
		for _, b := range s.Sites[:k] {
			m.couple(Bond{From: a, To: b}, s.U-2*s.J)
			m.couple(Bond{From: b, To: a}, s.U-2*s.J)
			if s.J != 0 {
				m.exchange, m.atoms[a] = append(m.exchange, Exchange{A: b, B: a, J: s.J}), s.Sites[0]
			}
		}
	}
}
