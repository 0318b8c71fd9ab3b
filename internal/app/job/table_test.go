package job

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

// plainDimer has none of the features, and each entry of featureKeys adds one.
const plainDimer = `model.lattice=chain model.sites=2 model.U=1 model.onsite=[0.2,-0.2] initial.beta=2 initial.mu=0.4 ` +
	`drive.1.term=field drive.1.value=0.6*cos(3*t) time.dt=0.02 time.t_max=0.3 checks.tolerance=1e-6`

var featureKeys = map[descriptor.Features]string{
	descriptor.Intersite:   "model.V=0.3",
	descriptor.Spin:        "model.onsite_up=[0.3,-0.1]",
	descriptor.Occupations: "initial.beta= initial.mu= initial.occupations=[1.5,0.4]",
	descriptor.Molecule:    "model.U= model.file=testdata/h2.fcidump drive.1.term=onsite drive.1.sites=[1]",
	descriptor.Leads:       "lead.1.site=1 lead.1.gamma=0.05",
	descriptor.Chains:      "lead.1.site=1 lead.1.gamma= lead.1.coupling=0.5",
	descriptor.Bath:        "bath.gamma=0.03",
	descriptor.PhononBath:  "bath.spectrum=0.1*omega bath.cutoff=2",
	descriptor.Phonons:     "phonons.frequency=1.3 phonons.coupling=0.2",
	descriptor.Crystal:     "model.k_points=3",
	descriptor.Bethe:       "model.lattice=bethe",
	descriptor.Shells:      "shell.1.sites=[1,2] shell.1.U=0.5 shell.1.J=0.1",
	descriptor.Spinors:     "model.zeeman=[[0.2,0,0.1],[0,0.3,0]]",
	descriptor.Pairing:     "model.pairing=[0.2,0.1]",
}

// exclusive are the features that no model has together.
var exclusive = []descriptor.Features{
	descriptor.Molecule | descriptor.Intersite, descriptor.Molecule | descriptor.Crystal, descriptor.Molecule | descriptor.Bethe,
	descriptor.Crystal | descriptor.Bethe, descriptor.Crystal | descriptor.Leads, descriptor.Bethe | descriptor.Leads, descriptor.Bethe | descriptor.Intersite,
	descriptor.Occupations | descriptor.Leads, descriptor.Occupations | descriptor.Phonons,
	descriptor.Crystal | descriptor.Chains, descriptor.Bethe | descriptor.Chains,
	descriptor.Occupations | descriptor.Chains, descriptor.Occupations | descriptor.Bath, descriptor.Occupations | descriptor.PhononBath,
	descriptor.Molecule | descriptor.Shells, descriptor.Spinors | descriptor.Pairing,
}

// implied returns a set with the features that come with it.
func implied(features descriptor.Features) descriptor.Features {
	if features&descriptor.Shells != 0 {
		features |= descriptor.Intersite
	}
	if features&descriptor.Chains != 0 {
		features |= descriptor.Leads
	}
	if features&(descriptor.Spinors|descriptor.Pairing) != 0 {
		features |= descriptor.Spin
	}
	return features
}

// methodKeys select an approximation.
func methodKeys(d descriptor.Descriptor, features descriptor.Features) string {
	choice := map[string]string{"vxc": "field", "kohn-sham": "potential"}[d.Method]
	keys := "method.name=" + d.Method
	if d.Name != "" {
		keys += " method." + cmp.Or(choice, "self_energy") + "=" + d.Name
	}
	halfFilled := " method.window=2"
	if features == 0 { // the recipes for chains take no other state
		halfFilled += " initial.beta=inf initial.electrons=2 model.onsite=0"
	}
	return keys + map[descriptor.Descriptor]string{
		descriptor.WindowsField: halfFilled, descriptor.TilesField: halfFilled, descriptor.DimerField: halfFilled,
		descriptor.FormulaField: " method.lesser=0.1*n_i", descriptor.TableField: " method.table=testdata/dimer-field.csv",
		descriptor.InversePotential: " method.self_energy=second-born", descriptor.LocalDensity: " model.U=3",
	}[d]
}

// cell returns the job of an approximation with some features, or its refusal.
func cell(t *testing.T, d descriptor.Descriptor, features descriptor.Features, more string) (*Job, error) {
	keys := plainDimer + " " + methodKeys(d, features) + " method.switching_time=2"
	for _, feature := range slices.Sorted(maps.Keys(featureKeys)) {
		if features&feature != 0 {
			keys += " " + featureKeys[feature]
		}
	}
	if both := descriptor.Pairing | descriptor.Occupations; features&both == both {
		keys += " initial.mu=0.4"
	}
	read := func(path string, _ int) ([]byte, error) {
		if path == "empty.toml" {
			return []byte{}, nil
		}
		return os.ReadFile(path)
	}
	f, err := runfile.LoadFrom(read, "empty.toml", strings.Fields(keys+" "+more))
	check(t, err)
	if got := descriptor.FeaturesOf(f.Model, f.Initial); got != implied(features) {
		t.Fatalf("the keys give the features %b, not %b", got, features)
	}
	return New(f, Options{Threads: 1})
}

// audit runs a job, and returns the energy and the densities at each step, per site.
func audit(t *testing.T, j *Job) (rows [][]complex128) {
	a := j.NewAudit()
	keep := propagate.ObserverFunc(func(s *propagate.Slice) error {
		sites, double := float64(s.Density.N), s.DoubleOccupancy[0]
		if d := j.Method.Descriptor; math.IsNaN(double) && (d == descriptor.FormulaField || d == descriptor.TableField) { // F does not tell U from V
			double = 0
		}
		rows = append(rows, []complex128{complex(s.Energy()/sites, s.Work/sites), s.Density.At(0, 0), s.Density.Data[min(s.Density.N+1, len(s.Density.Data)-1)], complex(double, 0)})
		return nil
	})
	run := propagate.Run{Model: j.File.Model, Grid: j.File.Grid, Stepper: j.stepper, Observers: []propagate.Observer{a, keep}}
	check(t, run.Execute(t.Context()))
	for _, c := range a.Checks {
		if c.Guaranteed && !c.Passed() {
			t.Errorf("%s is off by %.1e", c.Name, c.Max)
		}
	}
	return rows
}

func TestEveryCellAndEveryPairOfFeaturesPassesTheAuditOrIsRefused(t *testing.T) {
	sets := map[descriptor.Features]string{0: "plain"}
	for i, first := range descriptor.Columns {
		for _, second := range descriptor.Columns[:i+1] {
			if set := first.Feature | second.Feature; !slices.Contains(exclusive, set) {
				sets[set] = first.Heading + " with " + second.Heading
			}
		}
	}
	for _, d := range descriptor.All() {
		for features, name := range sets {
			if features&(features-1) != 0 && !InSample(d.Label()+name, 40) {
				continue
			}
			t.Run(d.Label()+": "+name, func(t *testing.T) {
				t.Parallel()
				j, err := cell(t, d, features, "")
				if implied(features)&^d.Takes != 0 {
					Refused(t, err, "does not support")
					return
				}
				check(t, err)
				audit(t, j)
			})
		}
	}
}

// The ring has the cells of the mesh, as blocks of dmft too.
func TestEveryMeshEqualsItsRingUnderAPulse(t *testing.T) {
	Lengthy(t)
	const ring = "model.lattice=ring model.sites=4 model.onsite=[0.2,-0.2,0.2,-0.2] method.cell=2 "
	for _, d := range descriptor.All() {
		for features, twice := range map[descriptor.Features]string{
			descriptor.Intersite: "", descriptor.Phonons: "", descriptor.Intersite | descriptor.Spin: "model.onsite_up=[0.3,-0.1,0.3,-0.1]",
		} {
			if (features|descriptor.Crystal)&^d.Takes != 0 || d == descriptor.TableField || d == descriptor.NCA { // the table is that of one cell, and NCA takes no cell of two sites
				continue
			}
			t.Run(fmt.Sprint(d.Label(), features), func(t *testing.T) {
				t.Parallel()
				const tight = " method.corrector_tolerance=1e-10"
				mesh := audit(t, Must(cell(t, d, features|descriptor.Crystal, "model.k_points=2"+tight)))
				Below(t, "the difference", Distance(mesh, audit(t, Must(cell(t, d, features, ring+twice+tight))), 1), 1e-8)
			})
		}
	}
}

func TestTheManualListsTheKeysOfEverySystem(t *testing.T) {
	page := string(Must(os.ReadFile("../../../docs/run-file.md")))
	for _, example := range Must(filepath.Glob("../../../examples/*.toml")) {
		f := Must(runfile.Load(example, nil))
		if f.System() == nil {
			continue
		}
		_, rest, _ := strings.Cut(page, "| [`"+Must(New(f, Options{})).Method.Label()+"`]")
		row, _, _ := strings.Cut(rest, "\n")
		_, table, _ := strings.Cut(string(f.Resolved()), "[system]\n")
		table, _, _ = strings.Cut(table, "\n[")
		for line := range strings.Lines(table) {
			key, _, _ := strings.Cut(line, " = ")
			if key != "name" && !strings.Contains(row, "`"+key+"`") {
				t.Errorf("%s has the key %s, which the manual lacks", example, key)
			}
		}
	}
}
