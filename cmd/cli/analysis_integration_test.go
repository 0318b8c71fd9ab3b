//go:build integration

package cli

import (
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestTrueErrorOfTheExamplesIsWithinThreeBars(t *testing.T) {
	const (
		tight = " method.corrector_tolerance=1e-11 method.basis_tolerance=1e-12 method.compression=0 method.memory_time="
		short = "hubbard-quench.toml model.sites=3 time.t_max=2 "
	)
	for _, c := range []struct{ line, flags, reference string }{
		{short, "", "time.dt=0.00625" + tight},
		{short + "method.basis_tolerance=1e-4 method.compression=1e-3", "", "time.dt=0.00625" + tight},
		{short + "time.t_max=1.2 method.memory_time=0.8", "--tolerance 1e-4", "time.dt=0.00625" + tight},
		{short + "method.self_energy=hartree-fock drive.1.value=step(t-0.777)", "--tolerance 1e-3", "time.dt=0.000048828125"},
		{short + "method.self_energy=hartree-fock drive.1.value=step(t-1)", "--tolerance 1e-3", "time.dt=0.000048828125"},
		{short + "method.self_energy=hartree-fock drive.1.value=abs(t-0.613)", "", "time.dt=0.000048828125"},
		{"driven-ring.toml time.t_max=3", "", "time.dt=0.0125" + tight},
		{"driven-molecule.toml time.t_max=8", "", "time.dt=0.025" + tight},
		{"bethe-quench.toml time.t_max=6", "", "time.dt=0.01" + tight},
		{"holstein-chain.toml time.t_max=3", "", "time.dt=0.0125" + tight},
		{"quantum-dot.toml time.t_max=2", "--tolerance 1e-3", "time.dt=0.0025" + tight},
		{"gkba-chain.toml time.t_max=8 model.sites=4 initial.electrons=4", "", "time.dt=0.0125"},
		{"tabulated-pulse.toml", "", "time.dt=0.00625"},
		{"vxc-formula.toml", "", "time.dt=0.0025"},
	} {
		t.Run(c.line, func(t *testing.T) { trueErrorIsWithinTheBars(t, "../../examples/"+c.line, c.flags, c.reference) })
	}
}

func TestCompressedHistoryGivesTheSpectraOfTheDenseOne(t *testing.T) {
	var dirs [2]string
	for i, compression := range []string{"0", "1e-9"} {
		dirs[i] = t.TempDir()
		keldysh(t, 0, words("run -q ../../examples/bethe-quench.toml time.t_max=24 method.compression="+compression, "-o", dirs[i]))
		analyse[spectrum.Report](t, 0, "spectrum --omega-min -4 --omega-max 6", dirs[i])
	}
	sameColumn(t, dirs, output.SpectrumFile, "occupied", 1e-7)
	sameColumn(t, dirs, output.TimeSpectrumFile, "photoemission", 1e-7)
}

func TestResponseKeepsTheSumRuleOfEachKindOfModel(t *testing.T) {
	for _, line := range []string{
		"../../examples/driven-molecule.toml method.name=exact time.t_max=10",
		"../../examples/driven-molecule.toml method.self_energy=hartree-fock",
		"../../examples/hubbard-quench.toml method.name=vxc method.field=exchange time.t_max=4 --keep-drives",
		"../../examples/driven-molecule.toml time.t_max=8",
		"../../examples/driven-molecule.toml method.name=gkba time.t_max=8",
		"../../examples/bethe-quench.toml time.t_max=4",
		"../../examples/pumped-square.toml method.self_energy=hartree-fock model.k_points=[3,2] --direction y",
	} {
		r := analyse[response.Report](t, 0, "response "+line, "-o", t.TempDir())
		if c := r.Checks["f_sum"]; !c.Passed || !r.Checks["linearity"].Passed || c.Expected < 0.1 {
			t.Errorf("%s:\n%v", line, &r)
		}
	}
}

func TestExactKohnShamPotentialGivesTheExactResponse(t *testing.T) {
	var dirs [2]string
	for i, method := range []string{"exact", "kohn-sham method.potential=exact"} {
		dirs[i] = t.TempDir()
		r := analyse[response.Report](t, 0, "response ../../examples/driven-ring.toml time.t_max=3 method.name="+method, "-o", dirs[i])
		if applies := r.Checks["f_sum"] != nil; applies != (i == 0) {
			t.Errorf("%s: %v", method, &r)
		}
	}
	sameColumn(t, dirs, response.TimeFile, "chi_2", 1e-6)
}

func sameColumn(t *testing.T, dirs [2]string, file, column string, tolerance float64) {
	t.Helper()
	var want []float64
	eachRow(t, dirs[0], file, column, func(v []float64) { want = append(want, v[0]) })
	eachRow(t, dirs[1], file, column, func(v []float64) {
		Near(t, column, v[0], want[0], tolerance)
		want = want[1:]
	})
}
