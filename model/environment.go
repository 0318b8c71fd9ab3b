package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Lead is a reservoir of free electrons. With Gamma it has a wide band, which gives its site the self-energy
// -i Gamma / 2. Without, it is a semi-infinite chain.
//
// It has the initial state's temperature and chemical potential, and is in contact from the start. One that has
// others of its own cannot be in equilibrium with the system, and is put in contact at t = 0.
type Lead struct {
	Site  int
	Gamma float64

	Coupling float64 // h = -Coupling between the site and the end of the chain
	Hopping  float64 // within the chain. Its sign changes nothing, and Leads drops it
	OnSite   float64 // the centre of its band

	Beta         float64  // 0 is that of the initial state
	Mu           *float64 // nil is that of the initial state
	Polarisation float64  // from -1 to 1: the width that it gives the spins up and down is multiplied by 1 ± this
	Contact      *Contact // nil if it touches only its Site
	Heat         bool     // the stepper has a column for the heat that it gives off
}

// Contact is the sites of a lead that touches several. The first is the Site of the lead.
type Contact struct {
	Sites   []int
	Weights []float64 // multiply the coupling to each; nil is 1
	// Coherent couples all sites to one channel, so that the paths through them interfere. Otherwise each has its own.
	Coherent bool
}

// Touched returns the lead's Contact, also if it has only its Site.
func (l Lead) Touched() Contact {
	c := Contact{Sites: []int{l.Site}}
	if l.Contact != nil {
		c = *l.Contact
	}
	if c.Weights == nil {
		c.Weights = slices.Repeat([]float64{1}, len(c.Sites))
	}
	return c
}

// Bath is what every site has for itself, at the initial state's temperature.
type Bath struct {
	// Gamma is the width from a wide band at the initial state's chemical potential. Its levels follow the potential
	// that the drives put on the site.
	Gamma float64
	// Spectrum, if not nil, is Σ g² δ(ω - Ω) of phonons that couple to the fluctuations of the density, and stay in equilibrium. It ends at Cutoff.
	Spectrum func(omega float64) float64
	Cutoff   float64
}

// Phonons is a mode b_i at every site, with the Holstein coupling to the density:
//
//	Σ_i Frequency b†_i b_i + g_i (b_i + b†_i) n_i
type Phonons struct {
	Frequency     float64
	Coupling      []float64 // g: one value for all sites, or one per site
	Displacements bool      // each State has them, as it does under a Phonon drive
}

// Leads lists the model's leads.
func (m *Model) Leads() []Lead { return slices.Clone(m.leads) }

// Lead returns one of them.
func (m *Model) Lead(i int) Lead { return m.leads[i] }

// Bath returns the model's bath, which is all zeros if it has none.
func (m *Model) Bath() Bath { return m.bath }

func (m *Model) hasBath() bool { return m.bath.Gamma > 0 || m.bath.Spectrum != nil }

// Phonons returns the model's phonons, to be read only and with one coupling per site, or nil.
func (m *Model) Phonons() *Phonons { return m.phonons }

func (m *Model) addLeads(spec Spec) error {
	m.leads = slices.Clone(spec.Leads)
	for i, l := range spec.Leads {
		key := fmt.Sprint("lead.", i+1)
		if err := cmp.Or(m.checkContact(key, l), checkBand(key, l), m.checkFilling(key, l)); err != nil {
			return err
		}
		m.leads[i].Hopping = math.Abs(l.Hopping) // turning the sign of every other site of the chain changes nothing outside it
		if l.Polarisation != 0 {
			m.use(SigmaZ)
		}
	}
	return nil
}

func (m *Model) checkContact(key string, l Lead) error {
	c := l.Touched()
	switch {
	case m.mesh != nil || m.bethe:
		return errorf(key+".site", "leads attach to finite systems, not to an infinite lattice; that takes a [bath]")
	case len(c.Sites) == 0 || c.Sites[0] != l.Site:
		return errorf(key+".site", "the sites of a contact must begin with that of its lead")
	case len(c.Weights) != len(c.Sites):
		return errorf(key+".weights", "%d values for %d sites", len(c.Weights), len(c.Sites))
	}
	for i, site := range c.Sites {
		if err := cmp.Or(m.checkSite(key+".site", site), checkEnergy(key+".weights", c.Weights[i])); err != nil {
			return err
		}
		if slices.Index(c.Sites, site) < i {
			return errorf(key+".site", "site %d is listed twice", site+1)
		}
	}
	return nil
}

func checkBand(key string, l Lead) error {
	switch {
	case l.Gamma < 0:
		return errorf(key+".gamma", "must not be negative, but is %g", l.Gamma)
	case l.Gamma > 0 && (l.Coupling != 0 || l.Hopping != 0 || l.OnSite != 0):
		return errorf(key+".gamma", "a lead has either a wide band or a chain, not both")
	case l.Gamma == 0 && l.Hopping == 0:
		return errorf(key+".hopping", "a chain without hopping has no band; give one other than 0, or add the level as a site of h")
	}
	return cmp.Or(checkEnergy(key+".gamma", l.Gamma), checkEnergy(key+".coupling", l.Coupling), checkEnergy(key+".hopping", l.Hopping), checkEnergy(key+".onsite", l.OnSite))
}

func (m *Model) checkFilling(key string, l Lead) error {
	switch {
	case l.Beta != 0 && !(l.Beta*m.hbar >= minBeta && l.Beta*m.hbar <= maxBeta):
		return errorf(key+".beta", "%g is not between %g and %g", l.Beta, minBeta/m.hbar, maxBeta/m.hbar)
	case !(math.Abs(l.Polarisation) <= 1):
		return errorf(key+".polarisation", "%g is not between -1 and 1", l.Polarisation)
	case l.Mu != nil:
		return checkEnergy(key+".mu", *l.Mu)
	}
	return nil
}

func (m *Model) addBath(spec Spec) error {
	b := spec.Bath
	m.bath = b
	switch {
	case b.Gamma < 0:
		return errorf("bath.gamma", "must not be negative, but is %g", b.Gamma)
	case b.Spectrum == nil:
		return checkEnergy("bath.gamma", b.Gamma)
	case !(b.Cutoff >= 1/maxEnergy && b.Cutoff <= maxEnergy):
		return errorf("bath.cutoff", "%g is not between %g and %g", b.Cutoff, 1/maxEnergy, maxEnergy)
	}
	const samples = 1000
	largest := 0.0
	for i := range samples {
		omega := b.Cutoff * (float64(i) + 0.5) / samples
		value := b.Spectrum(omega)
		if !(value >= 0 && value <= maxEnergy) {
			return errorf("bath.spectrum", "is %g at omega = %g, but must be finite and not negative up to the cutoff", value, omega)
		}
		largest = max(largest, value)
	}
	if lowest := b.Spectrum(1e-12 * b.Cutoff); !(lowest <= 1e-5*largest) {
		return errorf("bath.spectrum", "must vanish at omega = 0, as omega does, or else the thermal motion of the phonons is infinite")
	}
	return checkEnergy("bath.gamma", b.Gamma)
}

// convertReservoirs divides their energies by ħ.
func (m *Model) convertReservoirs() {
	hbar := m.hbar
	for i := range m.leads {
		l := &m.leads[i]
		l.Gamma, l.Coupling, l.Hopping, l.OnSite, l.Beta = l.Gamma*(1/hbar), l.Coupling*(1/hbar), l.Hopping*(1/hbar), l.OnSite*(1/hbar), l.Beta*hbar
		if l.Mu != nil {
			l.Mu = new(*l.Mu / hbar)
		}
	}
	m.bath.Gamma, m.bath.Cutoff = m.bath.Gamma/hbar, m.bath.Cutoff/hbar
	if spectrum := m.bath.Spectrum; spectrum != nil {
		m.bath.Spectrum = func(omega float64) float64 { return spectrum(hbar*omega) / hbar }
	}
}

// followPotentials sets the levels of each site's bath, and their integrals. A kick that is a change of gauge turns the bath
// by as much as the hop into it, and so leaves no phase.
func (h *Hamiltonian) followPotentials(t float64) {
	m := h.model
	clear(h.BathLevels)
	clear(h.BathPhases)
	add := func(list []float64, elements []element, factor float64) {
		for _, e := range elements {
			if e.target < m.sites && e.pauli == Identity {
				list[e.target] += factor * real(e.weight)
			}
		}
	}
	for i := range m.drives {
		if d := &m.drives[i]; d.potential != nil {
			add(h.BathLevels, d.elements, h.coordinates[i])
			add(h.BathPhases, d.elements, d.potential.at(t))
		}
	}
	for _, p := range m.pulses {
		if p.time <= t {
			add(h.BathPhases, p.elements, 1)
		}
	}
}

func (m *Model) addPhonons(spec Spec) error {
	p := spec.Phonons
	if p == nil {
		return nil
	}
	if !(p.Frequency >= 1/maxEnergy && p.Frequency <= maxEnergy) {
		return errorf("phonons.frequency", "%g is not between %g and %g", p.Frequency, 1/maxEnergy, maxEnergy)
	}
	m.phonons = &Phonons{Frequency: p.Frequency, Coupling: make([]float64, m.sites)}
	m.phonons.Displacements = p.Displacements || slices.ContainsFunc(spec.Drives, func(d Drive) bool { return d.Term == Phonon })
	return addPerSite("phonons.coupling", m.phonons.Coupling, p.Coupling)
}
