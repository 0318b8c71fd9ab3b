package runfile_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// Assignments that the cases below begin with.
const (
	given    = "initial.beta= initial.mu= "
	warm     = "initial.beta=5 "
	wideLead = warm + "lead.site=3 lead.gamma=0.4 "
	bias     = "drive.2.term=bias drive.2.value=1 "
	infinite = "model.sites= model.k_points=6 "
	bethe    = "model.sites= model.lattice=bethe "
)

func TestKeysReachTheModel(t *testing.T) {
	type file = *runfile.File
	spins := func(f file) any { return [][]float64{f.Initial.Up, f.Initial.Down} }
	seed := func(f file) any { return f.Initial.Seed }
	leads := func(f file) any { return f.Model.Leads() }
	mesh := func(f file) any { return append(f.Model.KPoints(), f.Model.Sites()) }
	for _, c := range []struct {
		assignments string
		got         func(file) any
		want        any
	}{
		{"model.onsite_up=[1,0,2] model.onsite_down=0.5", func(f file) any {
			h := f.Model.Hamiltonian()
			return append(h.Splitting, real(h.OneBody.At(2, 2)))
		}, []float64{0.25, -0.25, 0.75, 1.25}},
		{"initial.seed=Neel", seed, []float64{1, -1, 1}},
		{"initial.seed=0.2", seed, []float64{0.2, 0.2, 0.2}},
		{given + "initial.occupations=neel", spins, [][]float64{{1, 0, 1}, {0, 1, 0}}},
		{given + "initial.occupations=[2,1,0]", spins, [][]float64{{1, 0.5, 0}, {1, 0.5, 0}}},
		{given + "initial.occupations_up=[1,0,0.3] initial.occupations_down=0", spins, [][]float64{{1, 0, 0.3}, {0, 0, 0}}},
		{wideLead + "lead.2.site=1 lead.2.coupling=0.3 lead.2.onsite=-1", leads, []model.Lead{{Site: 2, Gamma: 0.4, Heat: true}, {Coupling: 0.3, Hopping: 1, OnSite: -1, Heat: true}}},
		{wideLead + "lead.2.site=1 lead.2.gamma=1 " + bias + "drive.2.lead=2", func(f file) any {
			h := f.Model.Hamiltonian()
			h.SetTime(0.5)
			return h.Biases
		}, []float64{0, 1}},
		{"phonons.frequency=2 phonons.coupling=0.3", func(f file) any { return *f.Model.Phonons() }, model.Phonons{Frequency: 2, Coupling: []float64{0.3, 0.3, 0.3}}},
		{"drive.spin=down", func(f file) any { return f.Spec.Drives[0].Spin }, model.Down},
		{"drive.spin=both", func(f file) any { return f.Initial.Spins(f.Model) }, false},
		{"drive.kick=0.1", func(f file) any { return []any{f.Spec.Drives[0].Kick, f.Spec.Drives[0].Value == nil} }, []any{0.1, true}},
		{"drive.kick=0", func(f file) any { return f.Spec.Drives[0].Value(1) }, 0.0},
		{infinite, mesh, []int{6, 1}},
		{"model.lattice=square model.sites=[2,1] model.k_points=[3,4]", mesh, []int{3, 4, 2}},
		{bethe + warm + "model.hopping=0.5", func(f file) any { return []any{f.Model.Bethe(), f.Model.Hamiltonian().Hops[0]} }, []any{true, -0.5 + 0i}},
	} {
		f, err := load(clean, strings.Fields(c.assignments)...)
		if err != nil {
			t.Errorf("%s: %v", c.assignments, err)
			continue
		}
		again := Must(load(string(f.Resolved())))
		if !reflect.DeepEqual(c.got(f), c.want) || !reflect.DeepEqual(c.got(again), c.want) || again.SamePhysics(f) != nil {
			t.Errorf("%s gives %v, and once resolved %v; want %v", c.assignments, c.got(f), c.got(again), c.want)
		}
	}
}

func TestKeysRefuseWhatHasNoMeaning(t *testing.T) {
	for _, c := range [][2]string{
		{"model.onsite_up=[1,2]", "model.onsite_up: 2 values for 3 sites"},
		{"model.onsite_down=[1]", "model.onsite_down: a list needs one value per site"},
		{"initial.seed=[1,0]", "initial.seed: 2 values for 3 sites"},
		{"initial.seed=2", "initial.seed: 2 at site 1 is not between -1 and 1"},
		{"initial.seed=nell", `did you mean "neel"`},
		{"model.lattice=ring initial.seed=neel", "initial.seed: a Neel state needs two sublattices"},
		{"initial.occupations=1", "initial.beta: has no meaning beside given occupations"},
		{given + "initial.occupations=[1,3,0]", "initial.occupations: 3 at site 2 is not between 0 and 2"},
		{given + "initial.occupations=[1,1]", "initial.occupations: 2 values for 3 sites"},
		{given + "initial.occupations_down=1", "give both occupations_up and occupations_down"},
		{given + "initial.occupations=1 initial.occupations_up=1", "give either occupations, or those of each spin"},
		{given + "initial.occupations_up=1 initial.occupations_down=2", "initial.occupations_down: 2 at site 1 is not between 0 and 1"},
		{wideLead + given + "initial.occupations=1", "leads, baths and phonons need a temperature"},
		{wideLead + "lead.site=4", "lead.1.site: site 4 is out of range"},
		{wideLead + "lead.site=", "lead.1.site: this key is required"},
		{wideLead + "lead.gamma=0", "lead.1.gamma: must be greater than 0"},
		{wideLead + "lead.gamma=", "lead.1.coupling: this key is required"},
		{wideLead + "lead.hopping=1", "lead.1.hopping: has no meaning for a wide band"},
		{wideLead + "lead.band=chain", "lead.1.gamma: has no meaning for a chain"},
		{wideLead + "initial.beta=inf", "initial.beta: beta = inf needs a gap"},
		{wideLead + "initial.electrons=2", "initial.electrons: a system with leads has no fixed number"},
		{wideLead + "method.name=exact", "does not support leads"},
		{wideLead + "model.k_points=2", "lead.1.site: leads attach to finite systems"},
		{wideLead + bias, "drive.2.lead: this key is required"},
		{wideLead + bias + "drive.2.lead=2", "drive.2.lead: there is no lead 2"},
		{"drive.lead=1", "drive.1.lead: only a bias acts on a lead"},
		{"phonons.coupling=1", "phonons.frequency: this key is required"},
		{"phonons.frequency=1", "phonons.coupling: this key is required"},
		{"phonons.frequency=-1 phonons.coupling=1", "phonons.frequency: must be greater than 0"},
		{"phonons.frequency=1 phonons.coupling=[1,2]", "phonons.coupling: 2 values for 3 sites"},
		{"drive.spin=left", `drive.1.spin: unknown name "left"`},
		{"drive.term=U drive.spin=up", "drive.1.spin: only an onsite drive"},
		{"drive.term=U drive.kick=1", "drive.1.kick: only a field, or an onsite drive"},
		{"drive.spin=up drive.kick=1", "drive.1.kick: only a field, or an onsite drive on both spins"},
		{"drive.kick=1 drive.column=2", "drive.1.column: has no meaning beside a kick"},
		{infinite + "model.k_points=[4,4]", "model.k_points: a chain lattice needs one length per axis"},
		{infinite + "model.k_points=0", "model.k_points: there must be at least 1"},
		{infinite + "model.periodic=true", "model.periodic: has no meaning beside k_points"},
		{infinite + "model.h=[[1]]", "model.k_points: has no meaning without vectors"},
		{infinite + "method.name=exact", "does not support k points"},
		{"model.lattice=bethe", "model.sites: the Bethe lattice has 1, or 2"},
		{bethe + "initial.beta=5 initial.electrons=1 initial.seed=neel", "model.sites: a Neel state needs two sublattices"},
		{bethe, "initial.beta: beta = inf needs a gap"},
		{bethe + warm + "model.V=1", "model.V: the Bethe lattice takes no V"},
	} {
		_, err := load(clean, strings.Fields(c[0])...)
		Refused(t, err, c[1])
	}
}
