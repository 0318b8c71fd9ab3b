package model

import "slices"

// Term is the part of the Hamiltonian that a drive acts on.
type Term string

// The terms. With f the drive's value:
const (
	OnSite   Term = "onsite"  // h_ii += f
	Hopping  Term = "hopping" // the hopping grows by f: h_ij -= f on each bond
	Peierls  Term = "peierls" // the hop c†_{i+1} c_i is multiplied by exp(+if)
	Field    Term = "field"   // a uniform electric field on charge -1: h += f x, or on a periodic axis the Peierls phase ∫f dt
	HubbardU Term = "U"       // U_i += f
	Bias     Term = "bias"    // all levels of a lead rise by f
)

// position is a Field on a molecule. A target is an orbital or, counted on from those, a bond.
const position Term = "position"

// Spin selects electrons.
type Spin int

// The spins.
const (
	Both Spin = 0
	Up   Spin = +1
	Down Spin = -1
)

// Drive is added to its term for t > 0, so a constant is a quench.
type Drive struct {
	Term  Term
	Sites []int  // nil is all. Hopping and Peierls act on the bonds among these sites
	Bonds []Bond // for Hopping and Peierls, in place of Sites. The phase is on the hop From -> To
	Axis  int    // the direction of Field, and of Peierls without Bonds
	Spin  Spin   // for OnSite
	Lead  int    // for Bias

	// Value is f(t). At t = 0 it must return the limit from above.
	Value func(t float64) float64
	// Breaks, which may be nil, lists those of Value with from < Time <= to, in ascending order. Without
	// it, a jump or a peak is found only if a sample meets it.
	Breaks func(from, to float64) []Break
	// Kick, in place of Value, is the pulse f = Kick δ(t) on OnSite or Field. On a lattice it is
	// applied as the Peierls phases that it is equivalent to, so G and ρ are in that gauge.
	Kick float64
}

// drive is a Drive resolved to a weighted list of sites, bonds or leads.
type drive struct {
	id       int // its place among the drives of the whole model
	term     Term
	spin     Spin
	targets  []int
	weights  []float64
	value    func(float64) float64
	breaks   func(from, to float64) []Break
	offset   float64          // added to the value where it enters H
	integral *runningIntegral // ∫ value dt, for a Peierls drive that is a field and for a bias
}

func (d *drive) add(target int, weight float64) {
	d.targets, d.weights = append(d.targets, target), append(d.weights, weight)
}

func (m *Model) addDrive(key string, spec Drive) error {
	selected, err := m.checkDrive(key, spec)
	if err != nil {
		return err
	}
	d := drive{id: len(m.drives), term: spec.Term, spin: spec.Spin, value: spec.Value, breaks: spec.Breaks}
	if spec.Value == nil {
		d.value = func(float64) float64 { return 0 }
	}
	switch {
	case spec.Term == Bias:
		d.integral = newRunningIntegral(d.value, d.breaks)
		d.add(spec.Lead, 1)
	case spec.Term == Field && m.molecule != nil:
		m.selectPositions(&d, m.molecule.Positions[spec.Axis])
	case spec.Term == Field && m.periodic[spec.Axis]:
		if m.mesh == nil && slices.Contains(m.axes, -1) {
			return errorf(key+".term", "this model closes a ring and has longer hops, so a uniform field is ambiguous; use onsite or peierls drives")
		}
		d.term, d.integral = Peierls, newRunningIntegral(d.value, d.breaks)
		m.selectAlong(&d, selected, spec.Axis)
	case spec.Term == Field:
		d.term = OnSite
		for site := range m.sites {
			d.add(site, float64(m.coordinate(site, spec.Axis))-float64(m.shape[spec.Axis]-1)/2)
		}
	case spec.Term == OnSite || spec.Term == HubbardU:
		for site := range m.sites {
			if selected[site] {
				d.add(site, 1)
			}
		}
	case spec.Bonds != nil:
		if err := m.selectBonds(key+".bonds", &d, spec.Bonds); err != nil {
			return err
		}
	default:
		m.selectAlong(&d, selected, spec.Axis)
	}
	if len(d.targets) == 0 && spec.Term == Hopping && m.mesh == nil {
		return errorf(key+".sites", "the hopping drive acts on nothing: no bond joins its sites; to switch bonds on, list them, as in bonds = [[1, 2]]")
	}
	if len(d.targets) == 0 {
		return errorf(key+".sites", "the %s drive acts on nothing: no site or bond is selected", spec.Term)
	}
	if spec.Value == nil {
		d = m.asKick(d, spec.Kick)
	}
	m.drives = append(m.drives, d)
	return nil
}

// asKick turns a resolved drive into the pulse size δ(t). A molecule keeps the generator, since a
// change of gauge would make its integrals complex.
func (m *Model) asKick(d drive, size float64) drive {
	kick := drive{id: d.id, term: Peierls, value: d.value, offset: size}
	switch {
	case m.molecule != nil:
		m.addToKick(d, size)
	case d.term == Peierls:
		kick.targets, kick.weights = d.targets, d.weights
	default:
		angles := make([]float64, m.sites)
		for k, site := range d.targets {
			angles[site] = d.weights[k]
		}
		for i, b := range m.bonds {
			kick.add(i, angles[b.To]-angles[b.From])
		}
		if m.gauge == nil {
			m.gauge = make([]float64, m.sites)
		}
		for site, angle := range angles {
			m.gauge[site] += size * angle
		}
	}
	return kick
}

// checkDrive returns which sites the drive selects.
func (m *Model) checkDrive(key string, spec Drive) ([]bool, error) {
	if err := m.checkTerm(key, spec); err != nil {
		return nil, err
	}
	switch {
	case spec.Value != nil && spec.Kick != 0:
		return nil, errorf(key+".kick", "give either a value or a kick, not both")
	case spec.Value == nil && spec.Kick == 0:
		return nil, errorf(key+".value", "the drive has neither a value nor a kick other than 0")
	case spec.Value == nil && (spec.Term != OnSite && spec.Term != Field || spec.Spin != Both):
		return nil, errorf(key+".kick", "only a field, or an onsite drive on both spins, can be a kick")
	case spec.Spin != Both && (spec.Term != OnSite || spec.Spin != Up && spec.Spin != Down):
		return nil, errorf(key+".spin", "only an onsite drive can act on one spin, up or down")
	case spec.Bonds != nil && spec.Term != Hopping && spec.Term != Peierls:
		return nil, errorf(key+".bonds", "only hopping and peierls drives act on bonds")
	case spec.Bonds != nil && m.mesh != nil:
		return nil, errorf(key+".bonds", "an infinite lattice takes a direction or sites, not single bonds")
	case spec.Bonds != nil && spec.Sites != nil:
		return nil, errorf(key+".bonds", "give either sites or bonds, not both")
	case (spec.Term == Field || spec.Term == Bias) && spec.Sites != nil:
		return nil, errorf(key+".sites", "a %s is uniform; use an onsite drive for chosen sites", spec.Term)
	}
	selected := slices.Repeat([]bool{spec.Sites == nil}, m.sites)
	for _, site := range spec.Sites {
		if err := m.checkSite(key+".sites", site); err != nil {
			return nil, err
		}
		if selected[site] {
			return nil, errorf(key+".sites", "site %d is listed twice", site+1)
		}
		selected[site] = true
	}
	return selected, checkEnergy(key+".kick", spec.Kick)
}

// checkTerm reports a term that the model does not have.
func (m *Model) checkTerm(key string, spec Drive) error {
	switch {
	case !slices.Contains([]Term{OnSite, Hopping, Peierls, Field, HubbardU, Bias}, spec.Term):
		return errorf(key+".term", "unknown term %q", spec.Term)
	case spec.Term == Bias && (spec.Lead < 0 || spec.Lead >= len(m.leads)):
		return errorf(key+".lead", "there is no lead %d: the model has %d", spec.Lead+1, len(m.leads))
	case m.molecule == nil && (spec.Axis < 0 || spec.Axis >= len(m.shape)):
		return errorf(key+".direction", "there is no axis %d: the lattice has %d", spec.Axis+1, len(m.shape))
	case m.molecule == nil:
	case spec.Term != Field && spec.Term != OnSite:
		return errorf(key+".term", "a molecule takes field and onsite drives, not %s", spec.Term)
	case spec.Term == Field && (spec.Axis < 0 || spec.Axis > 2 || m.molecule.Positions[spec.Axis] == nil):
		return errorf(key+".direction", "a field on a molecule needs the dipole matrix of its direction; give it in model.dipoles")
	}
	return nil
}

func (m *Model) checkSite(key string, site int) error {
	if site < 0 || site >= m.sites {
		return errorf(key, "site %d is out of range: sites are numbered from 1 to %d", site+1, m.sites)
	}
	return nil
}

// selectAlong takes the bonds among the selected sites. A phase grows with their length along an axis.
func (m *Model) selectAlong(d *drive, selected []bool, axis int) {
	for i, b := range m.bonds {
		weight := 1.0
		if d.term != Hopping {
			weight = m.length(i, axis)
		}
		if selected[b.From] && selected[b.To] && weight != 0 {
			d.add(i, weight)
		}
	}
}

func (m *Model) selectBonds(key string, d *drive, bonds []Bond) error {
	for _, b := range bonds {
		i, weight := slices.Index(m.bonds, b), 1.0
		if i < 0 {
			i = slices.Index(m.bonds, Bond{From: b.To, To: b.From})
			if d.term == Peierls {
				weight = -1
			}
		}
		if i < 0 {
			return errorf(key, "sites %d and %d are not neighbours among the %d sites", b.From+1, b.To+1, m.sites)
		}
		if slices.Contains(d.targets, i) {
			return errorf(key, "the bond between sites %d and %d is listed twice", b.From+1, b.To+1)
		}
		d.add(i, weight)
	}
	return nil
}
