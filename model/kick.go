package model

import (
	"slices"

	"github.com/keldysh-go/keldysh/contour"
)

// pulse is what the kicks at one time do besides turning the phases of bonds.
type pulse struct {
	time     float64
	elements []element // of K, which acts on the state
	angles   []float64 // by which the gauge turns each site; may be nil
}

// earlier moves a kick by some rounding errors, so that a step which is meant to lie on it never comes before it.
const earlier = 1 - 0x1p-49

func (m *Model) pulseAt(t float64) *pulse {
	if i := slices.IndexFunc(m.pulses, func(p pulse) bool { return p.time == t }); i >= 0 {
		return &m.pulses[i]
	}
	return nil
}

// asKick turns a part of a drive into the pulse size δ(t - at). A potential becomes the Peierls phases that it is equivalent to,
// unless that change of gauge would enter other terms of H. Then it acts on the state.
func (m *Model) asKick(d drive, size, at float64) drive {
	kick := drive{id: d.id, term: Peierls, value: d.value, offset: size, from: earlier * at}
	kick.breaks = func(from, to float64) []Break {
		if from < kick.from && kick.from <= to {
			return []Break{{Time: kick.from, Sharp: true}}
		}
		return nil
	}
	if d.term == Peierls {
		kick.targets, kick.weights = d.targets, d.weights
		return kick
	}
	if m.pulseAt(kick.from) == nil {
		m.pulses = append(m.pulses, pulse{time: kick.from})
	}
	p := m.pulseAt(kick.from)
	if m.molecule != nil || m.pairing != nil || m.exchange != nil || d.term == linear && m.Dipoles() {
		for _, e := range d.elements {
			p.elements = append(p.elements, element{e.target, e.pauli, complex(size, 0) * e.weight})
		}
		return kick
	}
	angles := make([]float64, m.sites)
	for _, e := range d.elements {
		angles[e.target] = real(e.weight)
	}
	for i, b := range m.bonds {
		kick.add(i, angles[b.To]-angles[b.From])
	}
	if p.angles == nil {
		p.angles = make([]float64, m.sites)
	}
	for site, angle := range angles {
		p.angles[site] += size * angle
	}
	return kick
}

// Kick returns K if exp(-i Σ K_pq c†_p c_q) acts on the state at t = 0, and else an empty matrix. That takes a molecule, a shell,
// a pairing field or dipoles: otherwise, kicks are part of the Hamiltonian. Generator has the whole of K.
func (m *Model) Kick() contour.Matrix {
	if h := m.Generator(0); h != nil {
		return h.OneBody
	}
	return contour.Matrix{}
}

// Generator returns K as a one-body Hamiltonian, or nil. A kick on a crystal also turns the phases of the bonds, so K
// depends on the share of the kick that has passed.
func (m *Model) Generator(share float64) *Hamiltonian { return m.GeneratorAt(0, share) }

// KickTimes lists the times at which a kick acts on the state, in ascending order. Those after 0 are also Breaks.
func (m *Model) KickTimes() (times []float64) {
	for _, p := range m.pulses {
		if p.elements != nil {
			times = append(times, p.time)
		}
	}
	slices.Sort(times)
	return times
}

// GeneratorAt is Generator for a kick at one of the KickTimes.
func (m *Model) GeneratorAt(t, share float64) *Hamiltonian {
	p := m.pulseAt(t)
	if p == nil || p.elements == nil {
		return nil
	}
	h := m.Hamiltonian()
	if t > 0 {
		h.SetTime(t)
	}
	h.clear()
	h.addElements(p.elements, 1)
	if t > 0 { // the phases are those after the kick
		share--
	}
	for _, d := range m.drives {
		for k, bond := range d.targets {
			if d.term == Peierls && d.from == t {
				h.phases[bond] += share * d.offset * d.weights[k]
			}
		}
	}
	h.finish()
	return h
}

// Gauge returns, for a lattice with a kick at t = 0, the angle by which that turns each site, and else nil. From then on the hop
// into a site is multiplied by exp(i angle), also from a reservoir. The list is to be read only.
func (m *Model) Gauge() []float64 {
	if p := m.pulseAt(0); p != nil {
		return p.angles
	}
	return nil
}

// GaugeAt is the sum of such angles of a site, over all kicks up to a time.
func (m *Model) GaugeAt(t float64, site int) (angle float64) {
	for i := range m.pulses {
		if p := &m.pulses[i]; p.angles != nil && p.time <= t {
			angle += p.angles[site]
		}
	}
	return angle
}
