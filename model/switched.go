package model

// addSwitchedBonds adds, with a hopping of 0, the bonds that only drives name. They come after the
// couplings, since they make no neighbours. A pair that cannot be a bond is left for its drive to refuse.
func (m *Model) addSwitchedBonds(spec Spec) error {
	m.standing = len(m.bonds)
	if m.mesh != nil || m.bethe || m.molecule != nil {
		return nil
	}
	for _, d := range spec.Drives {
		for _, b := range m.namedBonds(spec, d) {
			i, j := min(b.From, b.To), max(b.From, b.To)
			known, _ := m.find(Bond{From: i, To: j})
			switch {
			case i < 0 || j >= m.sites || i == j || known >= 0:
			case len(m.shape) == 1 && !m.cartesian:
				m.addOnLine(i, j)
			default:
				m.join(Bond{From: i, To: j})
			}
		}
	}
	return nil
}

// namedBonds are the pairs that a drive singles out. A lattice tells its neighbours whatever its hopping is,
// so there it takes the list of a hopping drive to join others. In a matrix h any element may be 0.
func (m *Model) namedBonds(spec Spec, d Drive) []Bond {
	switch {
	case d.Term != Hopping && (d.Term != Peierls || spec.H == nil):
		return nil
	case d.Bonds != nil || spec.H == nil:
		return d.Bonds
	case len(d.Sites) == 2:
		return []Bond{{From: d.Sites[0], To: d.Sites[1]}}
	case d.Sites == nil && m.sites == 2:
		return []Bond{{From: 0, To: 1}}
	}
	return nil
}
