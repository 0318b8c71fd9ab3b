package model

import (
	"math/cmplx"
	"slices"
)

// Pauli names the matrix between the two operators of a term c†_i σ c_j.
type Pauli int

// The matrices. SigmaX + a is that of the axis a.
const (
	Identity Pauli = iota
	SigmaX
	SigmaY
	SigmaZ
)

var paulis = [4][2][2]complex128{{{1, 0}, {0, 1}}, {{0, 1}, {1, 0}}, {{0, -1i}, {1i, 0}}, {{1, 0}, {0, -1}}}

// At is an element of the matrix, where 0 is the spin up and 1 the spin down.
func (p Pauli) At(row, column int) complex128 { return paulis[p][row][column] }

// Freedom says what a run has to tell apart. Each of the others implies Spins.
type Freedom struct {
	Spins      bool // the two may differ
	Transverse bool // they may be coherent, so that moments point in any direction
	Pairs      bool // <c c> need not vanish
}

// Freedom is what the Hamiltonian needs at some time.
func (m *Model) Freedom() Freedom {
	f := Freedom{Transverse: m.spinful[SigmaX] || m.spinful[SigmaY], Pairs: m.pairing != nil}
	f.Spins = f.Transverse || f.Pairs || m.spinful[SigmaZ]
	return f
}

// SpinVectors reports whether the model was given with Pauli matrices, even if those that mix the spins are absent.
func (m *Model) SpinVectors() bool { return m.spinVectors }

// addZeeman takes a field for all sites, or one for each.
func (m *Model) addZeeman(spec Spec) error {
	for axis := 0; axis < 3 && spec.Zeeman != nil; axis++ {
		var values []float64
		for _, b := range spec.Zeeman {
			values = append(values, b[axis])
		}
		if err := addPerSite("model.zeeman", m.zeeman[axis], values); err != nil {
			return err
		}
		if slices.ContainsFunc(values, func(v float64) bool { return v != 0 }) {
			m.use(SigmaX + Pauli(axis))
		}
		m.use(SigmaZ)
		m.spinVectors = true
	}
	return nil
}

// use notes that a term has a Pauli matrix.
func (m *Model) use(p Pauli) { m.spinful[p] = true }

func (m *Model) addPairing(spec Spec) error {
	const key = "model.pairing"
	if spec.Pairing == nil && !slices.ContainsFunc(spec.Drives, func(d Drive) bool { return d.Term == Pairing }) {
		return nil
	}
	if len(spec.Pairing) > 1 && len(spec.Pairing) != m.sites {
		return errorf(key, "%d values for %d sites; give one number, or one per site", len(spec.Pairing), m.sites)
	}
	m.pairing = make([]complex128, m.sites)
	for i := 0; i < m.sites && len(spec.Pairing) > 0; i++ {
		m.pairing[i] = spec.Pairing[i%len(spec.Pairing)]
		if err := checkEnergy(key, cmplx.Abs(m.pairing[i])); err != nil {
			return err
		}
	}
	return nil
}

// joinSpinors returns the Spec over sites, for one over spinors. Each 2 x 2 block becomes a sum of Pauli matrices.
func joinSpinors(spec Spec) (Spec, error) {
	const key = "model.spinors"
	orbitals := len(spec.H)
	for _, h := range spec.Hops {
		orbitals = max(orbitals, h.From+1, h.To+1)
	}
	switch {
	case spec.Molecule != nil || orbitals == 0:
		return spec, errorf(key, "only the orbitals of a matrix h or of a Wannier file can be spinors")
	case orbitals%2 != 0:
		return spec, errorf(key, "%d is an odd number of spinors; they come in pairs of up and down", orbitals)
	}
	if len(spec.Positions) == orbitals && spec.KPoints != nil {
		spec.Positions, spec.Dipoles = joinCentres(spec.Positions, spec.Dipoles)
	}
	for axis, list := range spec.Dipoles {
		spec.Dipoles[axis] = expand(list)
	}
	if spec.H == nil {
		spec.Hops = expand(spec.Hops)
		return spec, nil
	}
	if err := checkHermitian(spec.H); err != nil {
		return spec, err
	}
	var hops []Hop
	for to, row := range spec.H {
		for from, v := range row {
			hops = append(hops, Hop{Bond: Bond{From: from, To: to}, Amplitude: (v + cmplx.Conj(spec.H[from][to])) / 2})
		}
	}
	spec.H = make([][]complex128, orbitals/2)
	for i := range spec.H {
		spec.H[i] = make([]complex128, orbitals/2)
	}
	for _, h := range expand(hops) {
		if h.Pauli == Identity {
			spec.H[h.To][h.From] += h.Amplitude
		} else {
			spec.spinHops = append(spec.spinHops, h)
		}
	}
	return spec, nil
}

// joinCentres puts each site between its two spinors, and leaves the rest to the dipoles.
func joinCentres(centres []Vector, dipoles [3][]Hop) (positions []Vector, _ [3][]Hop) {
	for pair := range slices.Chunk(centres, 2) {
		positions = append(positions, pair[0].plus(0.5, pair[1].plus(-1, pair[0])))
	}
	for axis := range dipoles {
		dipoles[axis] = slices.Clone(dipoles[axis])
		for i, centre := range centres {
			rest := centre[axis] - positions[i/2][axis]
			if rest != 0 {
				dipoles[axis] = append(dipoles[axis], Hop{Bond: Bond{From: i, To: i}, Amplitude: complex(rest, 0)})
			}
		}
	}
	return positions, dipoles
}

// expand turns terms between spinors into terms between sites.
func expand(hops []Hop) (expanded []Hop) {
	for _, h := range hops {
		for p := range SigmaZ + 1 {
			factor := p.At(h.From&1, h.To&1) / 2
			if factor != 0 {
				expanded = append(expanded, Hop{Bond: Bond{From: h.From >> 1, To: h.To >> 1, Cell: h.Cell}, Amplitude: factor * h.Amplitude, Pauli: p})
			}
		}
	}
	return expanded
}
