package model

import "slices"

// Term is the part of the Hamiltonian that a drive acts on.
type Term string

// The terms. With f the drive's value:
const (
	OnSite   Term = "onsite"  // h_ii += f
	Hopping  Term = "hopping" // the hopping grows by f: h_ij -= f on each bond
	Peierls  Term = "peierls" // the hop c†_{i+1} c_i is multiplied by exp(+if)
	Field    Term = "field"   // a uniform electric field on charge -1: h_ii += f x_i, or on a periodic axis the Peierls phase ∫f dt
	HubbardU Term = "U"       // U_i += f
)

// Drive is added to its term for t > 0, so a constant is a quench.
type Drive struct {
	Term  Term
	Sites []int  // nil is all. Hopping and Peierls act on the bonds among these sites
	Bonds []Bond // for Hopping and Peierls, in place of Sites. The phase is on the hop From -> To
	Axis  int    // the direction of Field, and of Peierls without Bonds

	// Value is f(t). It must be smooth, and at t = 0 return the limit from above.
	Value func(t float64) float64
}

// drive is a Drive resolved to a weighted list of sites or bonds. Field becomes OnSite or Peierls.
type drive struct {
	id       int // its place among the drives of the whole model
	term     Term
	targets  []int
	weights  []float64
	value    func(float64) float64
	integral *runningIntegral // if not nil, H depends on ∫ value dt
}

func (d *drive) add(target int, weight float64) {
	d.targets, d.weights = append(d.targets, target), append(d.weights, weight)
}

func (m *Model) addDrive(key string, spec Drive) error {
	selected, err := m.checkDrive(key, spec)
	if err != nil {
		return err
	}
	d := drive{id: len(m.drives), term: spec.Term, value: spec.Value}
	switch {
	case spec.Term == Field && m.periodic[spec.Axis]:
		if slices.Contains(m.axes, -1) {
			return errorf(key+".term", "this h closes a ring and has longer hops, so a uniform field is ambiguous; use onsite or peierls drives")
		}
		d.term, d.integral = Peierls, newRunningIntegral(spec.Value)
	case spec.Term == Field:
		d.term = OnSite
	}
	switch {
	case d.term == OnSite || d.term == HubbardU:
		for site := range m.sites {
			if spec.Term == Field {
				d.add(site, float64(m.coordinate(site, spec.Axis))-float64(m.shape[spec.Axis]-1)/2)
			} else if selected[site] {
				d.add(site, 1)
			}
		}
	case spec.Bonds != nil:
		if err := m.selectBonds(key+".bonds", &d, spec.Bonds); err != nil {
			return err
		}
	default:
		for i, b := range m.bonds {
			if selected[b.From] && selected[b.To] && (d.term == Hopping || m.axes[i] == spec.Axis) {
				d.add(i, 1)
			}
		}
	}
	if len(d.targets) == 0 {
		return errorf(key+".sites", "the %s drive acts on nothing: no site or bond is selected", spec.Term)
	}
	m.drives = append(m.drives, d)
	return nil
}

// checkDrive returns which sites the drive selects.
func (m *Model) checkDrive(key string, spec Drive) ([]bool, error) {
	switch {
	case !slices.Contains([]Term{OnSite, Hopping, Peierls, Field, HubbardU}, spec.Term):
		return nil, errorf(key+".term", "unknown term %q", spec.Term)
	case spec.Value == nil:
		return nil, errorf(key+".value", "the drive has no value")
	case spec.Axis < 0 || spec.Axis >= len(m.shape):
		return nil, errorf(key+".direction", "there is no axis %d: the lattice has %d", spec.Axis+1, len(m.shape))
	case spec.Bonds != nil && spec.Term != Hopping && spec.Term != Peierls:
		return nil, errorf(key+".bonds", "only hopping and peierls drives act on bonds")
	case spec.Bonds != nil && spec.Sites != nil:
		return nil, errorf(key+".bonds", "give either sites or bonds, not both")
	case spec.Term == Field && spec.Sites != nil:
		return nil, errorf(key+".sites", "a field is uniform; use an onsite drive for chosen sites")
	}
	selected := slices.Repeat([]bool{spec.Sites == nil}, m.sites)
	for _, site := range spec.Sites {
		if site < 0 || site >= m.sites {
			return nil, errorf(key+".sites", "site %d is out of range: sites are numbered from 1 to %d", site+1, m.sites)
		}
		if selected[site] {
			return nil, errorf(key+".sites", "site %d is listed twice", site+1)
		}
		selected[site] = true
	}
	return selected, nil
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
