package model

import (
	"fmt"
	"math/cmplx"
)

// Hop is the term Amplitude c†_To σ c_From; in a crystal, in every cell.
type Hop struct {
	Bond
	Amplitude complex128
	Pauli     Pauli
}

func (b Bond) reversed() Bond {
	return Bond{From: b.To, To: b.From, Cell: [3]int{-b.Cell[0], -b.Cell[1], -b.Cell[2]}}
}

// addBond adds a bond without any hopping, and returns its number.
func (m *Model) addBond(b Bond, displacement Vector) int {
	m.numbers[b], m.bonds, m.displacements = len(m.bonds), append(m.bonds, b), append(m.displacements, displacement)
	for p := range m.amplitudes {
		m.amplitudes[p] = append(m.amplitudes[p], 0)
	}
	return len(m.bonds) - 1
}

// find returns the number of a bond or -1, and whether the model has it the other way round.
func (m *Model) find(b Bond) (number int, reversed bool) {
	if number, ok := m.numbers[b]; ok {
		return number, false
	}
	if number, ok := m.numbers[b.reversed()]; ok {
		return number, true
	}
	return -1, false
}

// join is find, but adds a bond that the model lacks.
func (m *Model) join(b Bond) (number int, reversed bool) {
	number, reversed = m.find(b)
	switch {
	case number >= 0:
		return number, reversed
	case m.line:
		m.addOnLine(min(b.From, b.To), max(b.From, b.To))
		return m.find(b)
	}
	displacement, unique := m.separation(b)
	m.ambiguous = m.ambiguous || !unique
	return m.addBond(b, displacement), false
}

// addOnLine joins a site i to a later site j of a line. A hop between the last and the first closes the line to a ring.
func (m *Model) addOnLine(i, j int) {
	switch j - i {
	case 1:
		m.addBond(Bond{From: i, To: j}, unit(0))
	case m.sites - 1:
		m.addBond(Bond{From: j, To: i}, unit(0))
		if m.periods == nil {
			m.addAxis(0, m.sites)
		}
	default:
		m.addBond(Bond{From: i, To: j}, Vector{})
		m.ambiguous = true
	}
}

// element is a term of an operator that a site or a bond carries: its weight times c†_To σ c_From, with the adjoint on a bond.
type element struct {
	target int // a site or, counted on from those, a bond
	pauli  Pauli
	weight complex128
}

// resolve finds the site or the bond of a hop, which it adds if need be.
func (m *Model) resolve(h Hop) element {
	m.use(h.Pauli)
	if h.Bond == h.reversed() {
		return element{h.From, h.Pauli, complex(real(h.Amplitude), 0)}
	}
	number, reversed := m.join(h.Bond)
	m.spinfulBonds[h.Pauli] = true
	if reversed {
		h.Amplitude = cmplx.Conj(h.Amplitude)
	}
	return element{m.sites + number, h.Pauli, h.Amplitude}
}

// addHop adds a term to h, and its adjoint unless it is its own.
func (m *Model) addHop(h Hop) {
	e := m.resolve(h)
	switch {
	case e.target >= m.sites:
		m.amplitudes[e.pauli][e.target-m.sites] += e.weight
	case e.pauli == Identity:
		m.onSite[e.target] += real(e.weight)
	default:
		m.zeeman[e.pauli-SigmaX][e.target] += real(e.weight)
	}
}

// hermiticityTolerance admits the six decimals that Wannier90 prints.
const hermiticityTolerance = 2e-5

// hermitian joins each term of a list with its adjoint to their mean, and drops those that vanish. They may differ by the
// tolerance, which is relative for large ones.
func (m *Model) hermitian(key string, hops []Hop, tolerance float64) (joined []Hop, _ error) {
	sums, order := map[Hop]complex128{}, []Hop(nil)
	for _, h := range hops {
		if min(h.From, h.To) < 0 || max(h.From, h.To) >= m.sites || h.Pauli < Identity || h.Pauli > SigmaZ {
			return nil, errorf(key, "orbitals are numbered from 1 to at most %d", m.sites)
		}
		term := Hop{Bond: h.Bond, Pauli: h.Pauli}
		if _, seen := sums[term]; !seen {
			order = append(order, term)
		}
		sums[term] += h.Amplitude
	}
	done := map[Hop]bool{}
	for _, h := range order {
		adjoint := Hop{Bond: h.reversed(), Pauli: h.Pauli}
		forward, backward := sums[h], cmplx.Conj(sums[adjoint])
		err := checkEnergy(key, cmplx.Abs(forward))
		switch {
		case err != nil:
			return nil, err
		case !(cmplx.Abs(forward-backward) <= tolerance*max(1, cmplx.Abs(forward))):
			return nil, errorf(key, "not Hermitian: the hop from orbital %d to orbital %d in cell %v is %v, but the hop back is %v, not its complex conjugate",
				h.From+1, h.To+1, h.Cell, forward, cmplx.Conj(backward))
		case !done[adjoint] && forward+backward != 0:
			done[h], h.Amplitude = true, (forward+backward)/2
			joined = append(joined, h)
		}
	}
	return joined, nil
}

// addFurtherHops adds those of Spec.Added.
func (m *Model) addFurtherHops(spec Spec) error {
	spinHops, err := m.hermitian("model.h", spec.spinHops, hermiticityTolerance)
	if err != nil {
		return err
	}
	for _, h := range spinHops {
		m.addHop(h)
	}
	given := map[Hop]int{}
	for i, h := range spec.Added {
		key := fmt.Sprint("hop.", i+1)
		if err := m.checkHop(key, h, spec); err != nil {
			return err
		}
		if first := given[Hop{Bond: h.Bond, Pauli: h.Pauli}]; first > 0 {
			return errorf(key+".sites", "this hop is given twice: it is hop %d, or the adjoint that comes with that", first)
		}
		given[Hop{Bond: h.Bond, Pauli: h.Pauli}], given[Hop{Bond: h.reversed(), Pauli: h.Pauli}] = i+1, i+1
		m.spinVectors = m.spinVectors || h.Pauli != Identity
		m.addHop(h)
	}
	return nil
}

// maxCell bounds the components of a lattice vector.
const maxCell = 10_000

func (m *Model) checkHop(key string, h Hop, spec Spec) error {
	for _, site := range [2]int{h.From, h.To} {
		if err := m.checkSite(key+".sites", site); err != nil {
			return err
		}
	}
	for axis, n := range h.Cell {
		switch {
		case n != 0 && m.mesh == nil && !m.bethe:
			return errorf(key+".cell", "only an infinite lattice has other cells; give model.vectors and model.k_points")
		case n != 0 && axis >= len(m.periods):
			return errorf(key+".cell", "the lattice has %d vectors, but this cell has a step along number %d", len(m.periods), axis+1)
		case max(n, -n) > maxCell:
			return errorf(key+".cell", "it reaches beyond %d cells", maxCell)
		}
	}
	known, _ := m.find(h.Bond)
	switch {
	case h.Pauli < Identity || h.Pauli > SigmaZ:
		return errorf(key+".spin", "%d is no Pauli matrix", h.Pauli)
	case h.Bond == h.reversed():
		return errorf(key+".sites", "a hop joins two sites or two cells; for one site, use model.onsite or model.zeeman")
	case spec.Molecule != nil:
		return errorf(key+".sites", "a molecule has all its hops in its file")
	case m.bethe && (h.Cell == [3]int{} && h.From/m.orbitals != h.To/m.orbitals || h.Cell != [3]int{} && (known < 0 || h.Pauli != Identity)):
		return errorf(key+".sites", "on the Bethe lattice, a hop joins two orbitals of a site, or changes the hopping of one orbital, with cell = [1] and no spin")
	}
	return checkEnergy(key+".value", cmplx.Abs(h.Amplitude))
}
