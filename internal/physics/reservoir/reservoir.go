// Package reservoir describes the leads and the bath of a model to every method. Each is some channels, which add
//
//	Σ(z,z') = w(z) σ(z,z') w(z')†
//
// to the self-energy. The vector w has the couplings and all phases, and σ is the function of a band in equilibrium.
package reservoir

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Bath is the Index of the bath.
const Bath = -1

// Reservoir is a lead or the bath, as the electrons or the holes of a basis see it.
type Reservoir struct {
	model.Lead         // of the bath, only the Gamma
	Index      int     // among the leads
	Charge     float64 // of the rows that it acts on
	Channels   []Channel
}

// Channel is one mode of a reservoir, with the rows that it couples to.
type Channel struct {
	Sector     int
	Rows       []int
	Sites      []int
	Amplitudes []float64 // relative to the Gamma or the Coupling
}

// All lists the reservoirs of a model: the leads in their order, and then the bath.
func All(m *model.Model, b *basis.Basis) (all []*Reservoir) {
	add := func(index int, l model.Lead, c model.Contact) {
		for spin := range b.Spins() {
			if spin == basis.Up || b.Charge(spin) < 0 {
				all = append(all, &Reservoir{Lead: l, Index: index, Charge: b.Charge(spin)})
			}
			all[len(all)-1].addChannels(b, c, spin)
		}
	}
	for i, l := range m.Leads() {
		add(i, l, l.Touched())
	}
	if gamma := m.Bath().Gamma; gamma > 0 {
		everywhere := model.Contact{Weights: slices.Repeat([]float64{1}, b.Sites)}
		for site := range b.Sites {
			everywhere.Sites = append(everywhere.Sites, site)
		}
		add(Bath, model.Lead{Gamma: gamma}, everywhere)
	}
	return all
}

func (r *Reservoir) addChannels(b *basis.Basis, contact model.Contact, spin int) {
	strength := math.Sqrt(1 + float64(1-2*spin)*r.Polarisation)
	for i, site := range contact.Sites {
		if i == 0 || !contact.Coherent {
			r.Channels = append(r.Channels, Channel{Sector: b.Sector(spin)})
		}
		c := &r.Channels[len(r.Channels)-1]
		c.Rows, c.Sites, c.Amplitudes = append(c.Rows, b.Row(site, spin)), append(c.Sites, site), append(c.Amplitudes, strength*contact.Weights[i])
	}
}

// HasWide reports whether a model has a wide band.
func HasWide(m *model.Model) bool {
	return m.Bath().Gamma > 0 || slices.ContainsFunc(m.Leads(), func(l model.Lead) bool { return l.Gamma > 0 })
}

// Ensemble is an inverse temperature and a chemical potential.
type Ensemble struct{ Beta, Mu float64 }

// Filling returns that of the reservoir without any bias, in a run that has the given one.
func (r *Reservoir) Filling(run Ensemble) Ensemble {
	run.Beta = cmp.Or(r.Beta, run.Beta)
	if r.Mu != nil {
		run.Mu = *r.Mu
	}
	return run
}

// Joined reports whether the reservoir is in contact before t = 0.
func (r *Reservoir) Joined(run Ensemble) bool {
	own := r.Filling(run)
	return math.Abs(own.Beta-run.Beta) <= 1e-12*run.Beta && math.Abs(own.Mu-run.Mu) <= 1e-12*math.Abs(run.Mu)
}

// Shift is how far the drives have raised the levels that a site couples to.
func (r *Reservoir) Shift(h *model.Hamiltonian, site int) float64 {
	if r.Index == Bath {
		return h.BathLevels[site]
	}
	return h.Biases[r.Index]
}

// Phase is the integral of the Shift up to the time t of a Hamiltonian, less what kicks have turned the site by.
func (r *Reservoir) Phase(m *model.Model, h *model.Hamiltonian, t float64, site int) float64 {
	switch {
	case r.Index == Bath:
		return h.BathPhases[site]
	case site == r.Site:
		return h.LeadPhases[r.Index]
	}
	return h.LeadPhases[r.Index] + m.GaugeAt(t, r.Site) - m.GaugeAt(t, site)
}

// Turn is the factor that a phase gives w.
func (r *Reservoir) Turn(phase float64) complex128 { return cmplx.Rect(1, -r.Charge*phase) }

// Columns names what the reservoirs of a model add to the observables: the heat of the leads that ask for it, and the current from the bath.
func Columns(m *model.Model) (names []string) {
	for i, l := range m.Leads() {
		if l.Heat {
			names = append(names, fmt.Sprint("heat_current_", i+1))
		}
	}
	if m.Bath().Gamma > 0 {
		names = append(names, "bath_current")
	}
	return names
}

// Spread reports whether electrons come in at other sites than the Site of a lead.
func Spread(m *model.Model) bool {
	return m.Bath().Gamma > 0 || slices.ContainsFunc(m.Leads(), func(l model.Lead) bool { return len(l.Touched().Sites) > 1 })
}

// Report adds the electrons and the heat from one reservoir to a slice, and to the values of the Columns. The Sources must have got those electrons
// site by site: a lead's are taken off again at its Site, where its Inflow stands for them.
func Report(m *model.Model, s *propagate.Slice, columns []float64, index int, electrons, heat float64) {
	if index == Bath {
		columns[len(columns)-1] += electrons
		return
	}
	s.Inflow[index] += electrons
	site, column := m.Lead(index).Site, 0
	if s.Sources != nil {
		s.Sources[site] -= electrons
	}
	for i := range index {
		if m.Lead(i).Heat {
			column++
		}
	}
	if m.Lead(index).Heat {
		columns[column] += heat
	}
}

// Exempt is the laws that cannot be tested with the reservoirs of a model: in another gauge, no bias follows all sites of a lead.
func Exempt(m *model.Model) propagate.Laws {
	if slices.ContainsFunc(m.Leads(), func(l model.Lead) bool { return len(l.Touched().Sites) > 1 }) {
		return propagate.Gauge
	}
	return 0
}

// WideChannels is the number of channels of the wide bands in a sector.
func WideChannels(m *model.Model, b *basis.Basis) (count float64) {
	for _, r := range All(m, b) {
		if r.Gamma > 0 {
			count += float64(len(r.Channels)) / float64(b.Sectors)
		}
	}
	return count
}
