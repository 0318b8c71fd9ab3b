package job

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// blocks returns a row, if there is one, and two columns of G, by line and steps.
func blocks(t *testing.T, assignments string) map[[4]int][]complex128 {
	g, all, kind := Must(OpenGreen(finished(t, strings.Fields(assignments)...), Options{Threads: 1})), map[[4]int][]complex128{}, 0
	visit := func(b green.Block) { all[[4]int{kind, b.Line, b.Step, b.Prime}] = slices.Concat(b.Lesser, b.Greater) }
	check(t, g.Columns(t.Context(), []green.Column{{Prime: 0, Last: 21}, {Prime: 13, Last: 30}}, 3, visit))
	kind = 1
	if g.Row != nil {
		check(t, g.Row(t.Context(), 27, 2, visit))
	}
	return all
}

func TestEverySourceOfGAgreesWithTheStoredHistory(t *testing.T) {
	const (
		free    = "model.U=0 model.V=0 "
		spin    = "model.onsite_up=[0.3,0,-0.2] "
		crystal = "model.lattice=chain model.sites=2 model.k_points=3 "
		mean    = "method.self_energy=hartree-fock method.name=dmft method.cells=[[1,2,3]] " // stored, with all the exchange
	)
	for _, c := range []struct {
		name, stored, computed string
		count                  int
		tolerance              float64
	}{
		{"exact", free + spin, free + spin + "method.name=exact", 80, 1e-7},
		{"weakly correlated exact", "model.U=0.05 model.V=0", "model.U=0.05 model.V=0 method.name=exact", 40, 3e-6},
		{"Hartree-Fock", mean + spin, spin + "method.self_energy=hartree-fock", 80, 1e-7},
		{"k points", crystal + free, crystal + free + "method.self_energy=hartree-fock", 120, 1e-7},
		{"gkba", mean, "method.name=gkba method.self_energy=hartree-fock", 40, 1e-7},
		{"vxc", "initial.beta=inf initial.electrons=2 model.U=0.02 model.V=0", "initial.beta=inf initial.electrons=2 model.U=0.02 model.V=0 method.name=vxc method.field=second-order", 14, 1e-6},
	} {
		t.Run(c.name, func(t *testing.T) {
			want, got := blocks(t, c.stored), blocks(t, c.computed)
			if len(got) != c.count {
				t.Fatalf("%d blocks, want %d", len(got), c.count)
			}
			worst := 0.0
			for key := range maps.Keys(got) {
				worst = max(worst, linalg.Distance(got[key], want[key]))
			}
			Below(t, "the difference", worst, c.tolerance)
		})
	}
}

func TestEveryMethodHasASpectrumThatKeepsItsSumRules(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		if !Thorough && !slices.Contains([]string{"kbe-window", "kbe-crystal", "kbe-molecule-second-born", "exact-occupations", "gkba-gw", "vxc-table", "kohn-sham-kli"}, name) {
			t.Skip("needs the tag integration")
		}
		g, err := OpenGreen(finished(t, assignments...), Options{Threads: 1})
		if name == "gkba-wide" || name == "gkba-crystal" {
			Refused(t, err, "the GKBA has no spectrum with them")
			return
		}
		check(t, err)
		s := Must(spectrum.Compute(t.Context(), g, spectrum.Options{}))
		ownMoment := slices.Contains([]string{"vxc-formula", "vxc-table", "vxc-dimer", "dmft-nca", "dmft-nca-bethe", "dmft-nca-leads"}, name)
		if !s.Norm.Passed || s.FirstMoment != nil && !s.FirstMoment.Passed && !ownMoment {
			t.Errorf("the norm is %v, and the first moment %v", s.Norm, s.FirstMoment)
		}
	})
}

func TestDMFTWritesTheSpectrumOfItsCheckpoint(t *testing.T) {
	dir, again := finished(t, Variants()["dmft-ipt"]...), t.TempDir()
	s := Must(spectrum.Compute(t.Context(), Must(OpenGreen(dir, Options{})), spectrum.Options{}))
	check(t, output.Derive(again, output.SpectrumOwner, nil, func(f *output.Folder) error {
		check(t, s.WriteLocal(f))
		return f.Commit()
	}))
	if !slices.Contains(Must(output.ReadSummary(dir)).Files, output.SpectrumFile) ||
		!slices.Equal(Must(os.ReadFile(filepath.Join(dir, output.SpectrumFile))), Must(os.ReadFile(filepath.Join(again, output.SpectrumFile)))) {
		t.Error("the run's own spectrum is not listed, or is another")
	}
	if short := finished(t, append(Variants()["dmft-ipt"], "time.t_max=0.04")...); slices.Contains(Must(output.ReadSummary(short)).Files, output.SpectrumFile) {
		t.Error("two steps have a spectrum")
	}
}
