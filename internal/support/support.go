// Package support is the table of which method takes which kind of model.
package support

import (
	"fmt"
	"slices"
	"strings"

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
	CrystalIntersite
	Bethe
)

// Memory are the features that give even Hartree-Fock a self-energy with a memory.
const Memory = Leads | Phonons | Bethe

// Columns describes each feature: its heading in the manual, its key in a run file, and its name in messages.
var Columns = []struct {
	Feature            Features
	Heading, Key, Name string
}{
	{Intersite, "V", "model.V", "an intersite V"},
	{Spin, "spin", "method.name", "spins that differ"},
	{Occupations, "occupations", "initial.occupations", "given occupations"},
	{Molecule, "molecule", "model.file", "a molecule"},
	{Leads, "leads", "lead.1.site", "leads"},
	{Phonons, "phonons", "phonons.coupling", "phonons"},
	{Crystal, "k points", "model.k_points", "k points"},
	{CrystalIntersite, "k points with V", "model.V", "a V on an infinite lattice"},
	{Bethe, "Bethe", "model.lattice", "the Bethe lattice"},
}

// Method is a row of the table.
type Method struct {
	Label string
	Takes Features
}

const (
	states  = Spin | Occupations
	twoTime = states | Leads | Phonons | Crystal | Bethe
)

// Methods is the table.
var Methods = []Method{
	{"exact", states | Intersite | Molecule},
	{"kbe, hartree-fock", twoTime | Intersite | Molecule | CrystalIntersite},
	{"kbe, second-born", twoTime | Intersite | Molecule},
	{"kbe, gw", twoTime | Intersite | Molecule | CrystalIntersite},
	{"kbe, t-matrix", twoTime},
	{"kbe, t-matrix-ph", twoTime},
	{"gkba, hartree-fock", states | Intersite | Molecule},
	{"gkba, second-born", states | Intersite | Molecule},
	{"gkba, gw", states | Intersite},
	{"gkba, t-matrix", states},
	{"gkba, t-matrix-ph", states},
	{"dmft, hartree-fock", twoTime | Intersite | CrystalIntersite},
	{"dmft, second-born", twoTime | Intersite},
	{"dmft, gw", twoTime | Intersite | CrystalIntersite},
	{"dmft, t-matrix", twoTime},
	{"dmft, t-matrix-ph", twoTime},
	{"dmft, ipt", Spin | Crystal | Bethe},
	{"dmft, nca", Crystal | Bethe},
	{"vxc", Intersite},
	{"kohn-sham, oep", Intersite},
	{"kohn-sham, kli", Intersite},
	{"kohn-sham, exact", Intersite},
	{"kohn-sham, kbe", Intersite},
	{"kohn-sham, alda", 0},
}

// Own is the name of a self-energy that a library user brings. It takes what second Born takes.
const Own = "own"

// Of returns the features of a run.
func Of(m *model.Model, initial model.Initial) (f Features) {
	v, crystal := m.Hamiltonian().Interaction.V != nil, m.Momenta() > 0
	for feature, has := range map[Features]bool{
		Intersite: v && !crystal, Spin: initial.Spins(m), Occupations: initial.Product(), Molecule: m.Molecule() != nil,
		Leads: m.Leads() != nil, Phonons: m.Phonons() != nil, Crystal: crystal, CrystalIntersite: v && crystal, Bethe: m.Bethe(),
	} {
		if has {
			f |= feature
		}
	}
	return f
}

// Check refuses, as a *model.Error, a run that a method does not take, and lists the methods that do.
func Check(label string, m *model.Model, initial model.Initial) error {
	has, takes := Of(m, initial), Features(0)
	if has&Phonons != 0 && has&(Crystal|Molecule) != 0 {
		return &model.Error{Key: "phonons.coupling", Reason: "no method takes phonons with k points or a molecule; kbe takes them on a finite or a Bethe lattice"}
	}
	if i := slices.IndexFunc(Methods, func(row Method) bool { return row.Label == strings.Replace(label, Own, "second-born", 1) }); i >= 0 {
		takes = Methods[i].Takes
	}
	var others []string
	for _, row := range Methods {
		if has&^row.Takes == 0 {
			others = append(others, "("+row.Label+")")
		}
	}
	for _, c := range Columns {
		if has&^takes&c.Feature != 0 {
			return &model.Error{Key: c.Key, Reason: fmt.Sprintf("the method (%s) does not support %s; these support this model and initial state: %s",
				label, c.Name, strings.Join(others, ", "))}
		}
	}
	return nil
}
