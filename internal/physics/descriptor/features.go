package descriptor

import (
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// Features is a set of things that a run has beyond a finite, spin-restricted Hubbard model in equilibrium.
type Features uint

// The features.
const (
	Intersite Features = 1 << iota
	Spin
	Occupations
	Molecule
	Leads
	Phonons
	Crystal
	Bethe
	Shells
	Spinors // spins that are coherent, or hops that depend on them
	Pairing
	Chains // leads whose band is not wide
	Bath
	PhononBath
)

// Environment are the features that give even Hartree-Fock a further self-energy.
const Environment = Leads | Chains | Bath | PhononBath | Phonons | Bethe

// Column is a feature with its heading in the manual, its key in a run file, and its name in messages.
type Column struct {
	Feature            Features
	Heading, Key, Name string
}

// Columns lists the features.
var Columns = []Column{
	{Intersite, "V", "model.V", "an intersite V"},
	{Spin, "spin", "method.name", "spins that differ"},
	{Occupations, "occupations", "initial.occupations", "given occupations"},
	{Molecule, "molecule", "model.file", "a molecule"},
	{Leads, "leads", "lead.1.site", "leads"},
	{Chains, "chain leads", "lead.1.site", "leads that are chains"},
	{Bath, "bath", "bath.gamma", "a bath"},
	{PhononBath, "phonon bath", "bath.spectrum", "a bath of phonons"},
	{Phonons, "phonons", "phonons.coupling", "phonons"},
	{Crystal, "k points", "model.k_points", "k points"},
	{Bethe, "Bethe", "model.lattice", "the Bethe lattice"},
	{Shells, "shells", "shell.1.sites", "shells"},
	{Spinors, "spinors", "method.name", "spin-orbit coupling or transverse spins"},
	{Pairing, "pairing", "method.name", "pairing"},
}

// FeaturesOf returns the features of a run.
func FeaturesOf(m *model.Model, initial model.Initial) (f Features) {
	h, freedom := m.Hamiltonian(), initial.Freedom(m)
	for feature, has := range map[Features]bool{
		Shells: m.Shells() != nil, Spinors: freedom.Transverse || h.SpinHops[2] != nil, Pairing: freedom.Pairs,
		Intersite: h.Interaction.V != nil, Spin: freedom.Spins, Occupations: initial.Product(), Molecule: m.Molecule() != nil,
		Leads: m.Leads() != nil, Phonons: m.Phonons() != nil, Crystal: m.Momenta() > 0, Bethe: m.Bethe(),
		Chains: slices.ContainsFunc(m.Leads(), func(l model.Lead) bool { return l.Gamma == 0 }), Bath: m.Bath().Gamma > 0, PhononBath: m.Bath().Spectrum != nil,
	} {
		if has {
			f |= feature
		}
	}
	return f
}

// Plain reports whether a run has no feature but an intersite V.
func Plain(m *model.Model, initial model.Initial) bool { return FeaturesOf(m, initial)&^Intersite == 0 }
