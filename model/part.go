package model

import "slices"

// Part returns the sites from from up to, but without, to as a model of their own, with the
// bonds, couplings and drives that lie within them. It is for finite lattices without
// spin-dependent terms, leads or phonons. It panics on a range outside the model.
func (m *Model) Part(from, to int) *Model {
	p := &Model{sites: to - from, onSite: m.onSite[from:to], u: m.u[from:to], numbers: map[Bond]int{}, hbar: m.hbar, charge: m.charge}
	inside := func(site int) bool { return site >= from && site < to }
	bonds := map[int]int{} // from the model's index to the part's
	for i, b := range m.bonds {
		if inside(b.From) && inside(b.To) {
			bonds[i] = p.addBond(Bond{From: b.From - from, To: b.To - from}, m.displacements[i])
			p.amplitudes[Identity][bonds[i]] = m.amplitudes[Identity][i]
		}
	}
	p.standing = len(p.bonds)
	for i := from; i < to && m.v != nil; i++ {
		p.v = append(p.v, nil)
		for _, c := range m.v[i] {
			if inside(c.Site) {
				p.v[i-from] = append(p.v[i-from], Coupling{Site: c.Site - from, Value: c.Value})
			}
		}
	}
	for _, d := range m.drives {
		within := d
		within.id, within.targets, within.weights, within.elements = len(p.drives), nil, nil, nil
		for k, target := range d.targets {
			index, ok := bonds[target]
			if d.term == HubbardU {
				index, ok = target-from, inside(target)
			}
			if ok {
				within.add(index, d.weights[k])
			}
		}
		for _, e := range d.elements {
			bond, ok := bonds[e.target-m.sites]
			if ok {
				within.elements = append(within.elements, element{target: p.sites + bond, weight: e.weight})
			} else if inside(e.target) {
				within.elements = append(within.elements, element{target: e.target - from, weight: e.weight})
			}
		}
		if within.targets != nil || within.elements != nil {
			p.drives, p.names = append(p.drives, within), append(p.names, m.names[d.id])
		}
	}
	return p
}

// SamePart reports whether two parts of one model have the same Hamiltonian at all times.
func (m *Model) SamePart(other *Model) bool {
	return slices.Equal(m.onSite, other.onSite) && slices.Equal(m.u, other.u) && slices.Equal(m.bonds, other.bonds) &&
		slices.Equal(m.amplitudes[Identity], other.amplitudes[Identity]) && slices.Equal(m.names, other.names) && slices.EqualFunc(m.v, other.v, slices.Equal) &&
		slices.EqualFunc(m.drives, other.drives, func(a, b drive) bool {
			return slices.Equal(a.elements, b.elements) && slices.Equal(a.targets, b.targets) && slices.Equal(a.weights, b.weights)
		})
}
