package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Lead is a reservoir of free electrons at the initial state's temperature and chemical potential.
// It is in contact with one site from the start. With Gamma it has a wide band, which gives that
// site the self-energy -i Gamma / 2. Without, it is a semi-infinite chain.
type Lead struct {
	Site  int
	Gamma float64

	Coupling float64 // h = -Coupling between the site and the end of the chain
	Hopping  float64 // within the chain. Its sign changes nothing, and Leads drops it
	OnSite   float64 // the centre of its band
}

// Phonons is a mode b_i at every site, with the Holstein coupling to the density:
//
//	Σ_i Frequency b†_i b_i + g_i (b_i + b†_i) n_i
type Phonons struct {
	Frequency float64
	Coupling  []float64 // g: one value for all sites, or one per site
}

// Leads lists the model's leads.
func (m *Model) Leads() []Lead { return slices.Clone(m.leads) }

// Phonons returns the model's phonons, to be read only and with one coupling per site, or nil.
func (m *Model) Phonons() *Phonons { return m.phonons }

func (m *Model) addLeads(spec Spec) error {
	for i, l := range spec.Leads {
		key := fmt.Sprint("lead.", i+1)
		err := cmp.Or(m.checkSite(key+".site", l.Site), checkEnergy(key+".gamma", l.Gamma), checkEnergy(key+".coupling", l.Coupling),
			checkEnergy(key+".hopping", l.Hopping), checkEnergy(key+".onsite", l.OnSite))
		switch {
		case err != nil:
			return err
		case m.mesh != nil || m.bethe:
			return errorf(key+".site", "leads attach to finite systems, not to an infinite lattice")
		case l.Gamma < 0:
			return errorf(key+".gamma", "must not be negative, but is %g", l.Gamma)
		case l.Gamma > 0 && (l.Coupling != 0 || l.Hopping != 0 || l.OnSite != 0):
			return errorf(key+".gamma", "a lead has either a wide band or a chain, not both")
		case l.Gamma == 0 && l.Hopping == 0:
			return errorf(key+".hopping", "a chain without hopping has no band; give one other than 0, or add the level as a site of h")
		}
	}
	m.leads = slices.Clone(spec.Leads)
	for i, l := range m.leads { // turning the sign of every other site of the chain changes nothing outside it
		m.leads[i].Hopping = math.Abs(l.Hopping)
	}
	return nil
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
	return addPerSite("phonons.coupling", m.phonons.Coupling, p.Coupling)
}
