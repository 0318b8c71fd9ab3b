package model

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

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
	Zeeman   Term = "zeeman"  // h_ii += f σ along a direction
	Pairing  Term = "pairing" // the pairing field grows by f
	Phonon   Term = "phonon"  // H += f (b_i + b†_i)
)

// linear is the term of a resolved drive that has only elements.
const linear Term = "linear"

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
	Axis  int    // the direction of Field and Zeeman, and of Peierls without Bonds
	Along Vector // unless it is zero, f times this stands in the place of f along the Axis
	Spin  Spin   // for OnSite
	Lead  int    // for Bias
	Name  string // in errors and columns; by default its number. Those of the form "2_x" are parts of the drive 2

	// Value is f(t). At t = 0 it must return the limit from above.
	Value func(t float64) float64
	// Breaks, which may be nil, lists those of Value with from < Time <= to, in ascending order. Without
	// it, a jump or a peak is found only if a sample meets it.
	Breaks func(from, to float64) []Break
	// Kick, in place of Value, is the pulse f = Kick δ(t) on OnSite or Field. Unless the model has a
	// Kick, it is applied as the Peierls phases that it is equivalent to, so G and ρ are in that gauge.
	Kick float64
	// At is the time of the Kick.
	At float64
}

// drive is a part of a Drive, resolved to the elements of h that it multiplies, or to a weighted list of sites, bonds or leads.
type drive struct {
	id        int // the place of its Drive
	term      Term
	elements  []element
	targets   []int
	weights   []float64
	value     func(float64) float64
	breaks    func(from, to float64) []Break
	offset    float64          // of a kick: added to the value where it enters H
	from      float64          // the time from which that holds
	integral  *runningIntegral // ∫ value dt, for a Peierls drive that is a field and for a bias
	potential *runningIntegral // likewise, for an electric potential that a bath follows
}

func (d *drive) add(target int, weight float64) {
	d.targets, d.weights = append(d.targets, target), append(d.weights, weight)
}

// Direction is Along, or else the Axis.
func (d Drive) Direction() Vector {
	if d.Along != (Vector{}) || d.Axis < 0 || d.Axis > 2 {
		return d.Along
	}
	return unit(d.Axis)
}

// DriveNames returns the Name of each drive.
func (m *Model) DriveNames() []string { return slices.Clone(m.names) }

func (m *Model) addDrives(spec Spec) error {
	var further []drive
	for i, d := range spec.Drives {
		m.names = append(m.names, cmp.Or(d.Name, strconv.Itoa(i+1)))
		number, _, _ := strings.Cut(m.names[i], "_")
		parts, err := m.resolveDrive("drive."+number, d)
		if err != nil {
			return err
		}
		for k := 0; k < len(parts) && d.Value == nil; k++ {
			parts[k] = m.asKick(parts[k], d.Kick, d.At)
		}
		for k := range parts {
			if electric := d.Term == Field || d.Term == OnSite && d.Spin == Both; electric && m.bath.Gamma > 0 && parts[k].elements != nil {
				parts[k].potential = newRunningIntegral(parts[k].value, parts[k].breaks)
			}
		}
		m.drives, further = append(m.drives, parts[0]), append(further, parts[1:]...)
	}
	m.drives = append(m.drives, further...)
	return nil
}

func (m *Model) resolveDrive(key string, spec Drive) (parts []drive, _ error) {
	selected, err := m.checkDrive(key, spec)
	if err != nil {
		return nil, err
	}
	d := drive{id: len(m.drives), term: spec.Term, value: spec.Value, breaks: spec.Breaks}
	if spec.Value == nil {
		d.value = func(float64) float64 { return 0 }
	}
	switch {
	case spec.Term == Field:
		return m.fieldParts(key, d, spec.Direction())
	case spec.Term == Bias:
		d.integral = newRunningIntegral(d.value, d.breaks)
		d.add(spec.Lead, 1/m.hbar)
	case spec.Term != Hopping && spec.Term != Peierls:
		for site := range m.sites {
			if selected[site] {
				m.selectSite(&d, spec, site)
			}
		}
	case spec.Bonds != nil:
		if err := m.selectBonds(key+".bonds", &d, spec.Bonds); err != nil {
			return nil, err
		}
	default:
		m.selectAlong(&d, selected, spec.Direction())
	}
	switch {
	case d.targets == nil && spec.Term == Hopping && m.mesh == nil:
		return nil, errorf(key+".sites", "the hopping drive acts on nothing: no bond joins its sites; to switch bonds on, list them, as in bonds = [[1, 2]]")
	case d.targets == nil && d.elements == nil:
		return nil, errorf(key+".sites", "the %s drive acts on nothing: no site or bond is selected", spec.Term)
	case spec.Term == Hopping:
		for _, bond := range d.targets {
			d.elements = append(d.elements, element{target: m.sites + bond, weight: complex(-1/m.hbar, 0)})
		}
		d.targets, d.weights = nil, nil
	}
	return []drive{d}, nil
}

func (m *Model) selectSite(d *drive, spec Drive, site int) {
	add := func(p Pauli, weight float64) {
		d.elements = append(d.elements, m.resolve(Hop{Bond: Bond{From: site, To: site}, Amplitude: complex(weight/m.hbar, 0), Pauli: p}))
	}
	switch {
	case spec.Term == Zeeman:
		m.spinVectors = true
		for axis, weight := range spec.Direction() {
			if weight != 0 {
				add(SigmaX+Pauli(axis), weight)
			}
		}
	case spec.Term != OnSite:
		d.add(site, 1/m.hbar)
	case spec.Spin == Both:
		add(Identity, 1)
	default:
		add(Identity, 0.5)
		add(SigmaZ, float64(spec.Spin)/2)
	}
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
	case spec.At != 0 && spec.Value != nil:
		return nil, errorf(key+".at", "only a kick has a time of its own; a value takes it in its formula, as in step(t - 1)")
	case !(spec.At >= 0 && spec.At <= math.MaxFloat64):
		return nil, errorf(key+".at", "%g is not a time of 0 or more", spec.At)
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
	case !slices.Contains([]Term{OnSite, Hopping, Peierls, Field, HubbardU, Bias, Zeeman, Pairing, Phonon}, spec.Term):
		return errorf(key+".term", "unknown term %q", spec.Term)
	case spec.Term == Bias && (spec.Lead < 0 || spec.Lead >= len(m.leads)):
		return errorf(key+".lead", "there is no lead %d: the model has %d", spec.Lead+1, len(m.leads))
	case spec.Term == Phonon && m.phonons == nil:
		return errorf(key+".term", "a phonon drive needs the table [phonons]")
	case m.molecule != nil && !slices.Contains([]Term{Field, OnSite, Zeeman, Pairing, Phonon}, spec.Term):
		return errorf(key+".term", "a molecule takes field, onsite, zeeman and pairing drives, not %s", spec.Term)
	case spec.Direction() == Vector{}:
		return errorf(key+".direction", "there is no axis %d", spec.Axis+1)
	}
	for axis, part := range spec.Direction() {
		switch {
		case part == 0 || spec.Term == Zeeman:
		case m.molecule == nil && axis >= m.dimensions:
			return errorf(key+".direction", "there is no axis %d: the lattice has %d", axis+1, m.dimensions)
		case m.molecule != nil && spec.Term == Field && m.molecule.Positions[axis] == nil:
			return errorf(key+".direction", "a field on a molecule needs the dipole matrix of its direction; give it in model.dipoles")
		}
	}
	return checkEnergy(key+".direction", spec.Direction().length())
}

func (m *Model) checkSite(key string, site int) error {
	if site < 0 || site >= m.sites {
		return errorf(key, "site %d is out of range: sites are numbered from 1 to %d", site+1, m.sites)
	}
	return nil
}

// selectAlong takes the bonds among the selected sites. A phase grows with their length along a direction.
func (m *Model) selectAlong(d *drive, selected []bool, direction Vector) {
	for i, b := range m.bonds {
		weight := 1.0
		if d.term != Hopping {
			weight = m.displacements[i].dot(direction)
		}
		if selected[b.From] && selected[b.To] && weight != 0 {
			d.add(i, weight)
		}
	}
}

func (m *Model) selectBonds(key string, d *drive, bonds []Bond) error {
	for _, b := range bonds {
		i, reversed := m.find(b)
		weight := 1.0
		if reversed {
			weight = -1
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
