package model

import (
	"math"
	"slices"
)

// Molecule is a general interaction between N real orbitals:
//
//	Core + ½ Σ (pq|rs) c†_pσ c†_rσ' c_sσ' c_qσ
type Molecule struct {
	Core float64
	// Integrals has (pq|rs) at p + N (q + N (r + N s)), with all eight symmetries filled in.
	Integrals []float64
	// Positions are the symmetric matrices <p|x|q>, <p|y|q> and <p|z|q>, where they are known.
	Positions [3][][]float64
}

// Molecule returns the model's integrals, to be read only, or nil.
func (m *Model) Molecule() *Molecule { return m.molecule }

func (m *Model) addMolecule(spec Spec) error {
	const key = "model.file"
	c, n := spec.Molecule, m.sites
	nonZero := func(v float64) bool { return v != 0 }
	switch {
	case c == nil:
		return nil
	case spec.H == nil || m.cartesian || slices.ContainsFunc(m.amplitudes[Identity], func(v complex128) bool { return imag(v) != 0 }):
		return errorf(key, "a molecule needs a real matrix h, and no positions")
	case slices.ContainsFunc(m.u, nonZero) || spec.NeighbourV != 0 || spec.V != nil || spec.Potential != nil:
		return errorf("model.U", "a molecule has its interaction in its integrals, so it takes no U or V")
	case len(c.Integrals) != n*n*n*n:
		return errorf(key, "%d integrals for %d orbitals", len(c.Integrals), n)
	}
	for at, v := range c.Integrals {
		p, q, pair := at%n, at/n%n, at/(n*n)
		if err := checkEnergy(key, v); err != nil {
			return err
		}
		if !symmetric(v, c.Integrals[q+n*(p+n*pair)]) || !symmetric(v, c.Integrals[pair+n*n*(p+n*q)]) {
			return errorf(key, "the integral (%d %d|%d %d) lacks the symmetry of real orbitals", p+1, q+1, pair%n+1, pair/n+1)
		}
	}
	m.molecule = &Molecule{Core: c.Core, Integrals: slices.Clone(c.Integrals)}
	for axis, x := range c.Positions {
		if x == nil {
			continue
		}
		if err := checkPositions(x, n); err != nil {
			return err
		}
		for i, row := range x {
			m.molecule.Positions[axis] = append(m.molecule.Positions[axis], slices.Clone(row))
			m.dipoles[axis] = append(m.dipoles[axis], element{target: i, weight: complex(row[i], 0)})
		}
		for i, b := range m.bonds {
			m.dipoles[axis] = append(m.dipoles[axis], element{target: n + i, weight: complex(x[b.To][b.From], 0)})
		}
	}
	m.dimensions = 3
	return checkEnergy(key, c.Core)
}

func symmetric(a, b float64) bool { return math.Abs(a-b) <= symmetryTolerance*max(1, math.Abs(a)) }

func checkPositions(x [][]float64, n int) error {
	const key = "model.dipoles"
	if err := checkSquare(key, x, n); err != nil {
		return err
	}
	for i, row := range x {
		for j, v := range row {
			if err := checkEnergy(key, v); err != nil {
				return err
			}
			if !symmetric(v, x[j][i]) {
				return errorf(key, "not symmetric: element (%d, %d) is %g and (%d, %d) is %g", i+1, j+1, v, j+1, i+1, x[j][i])
			}
		}
	}
	return nil
}
