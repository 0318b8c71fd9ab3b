//go:build integration

package main

import (
	"testing"

	"github.com/keldysh-go/keldysh/internal/spectrum"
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
		{short + "method.memory_time=1", "", "time.dt=0.00625" + tight},
		{short + "method.self_energy=hartree-fock drive.1.value=step(t-0.777)", "--tolerance 1e-3", "time.dt=0.000048828125"},
		{short + "method.self_energy=hartree-fock drive.1.value=step(t-1)", "--tolerance 1e-3", "time.dt=0.000048828125"},
		{short + "method.self_energy=hartree-fock drive.1.value=abs(t-0.613)", "", "time.dt=0.000048828125"},
		{"driven-ring.toml time.t_max=3", "", "time.dt=0.0125" + tight},
		{"driven-molecule.toml time.t_max=8", "", "time.dt=0.025" + tight},
		{"bethe-quench.toml time.t_max=6", "", "time.dt=0.01" + tight},
		{"holstein-chain.toml time.t_max=3", "", "time.dt=0.0125" + tight},
		{"quantum-dot.toml time.t_max=2", "--tolerance 1e-4", "time.dt=0.00125" + tight},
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
	for file, column := range map[string]string{spectrum.File: "occupied", spectrum.TimeFile: "photoemission"} {
		var dense []float64
		eachRow(t, dirs[0], file, column, func(v []float64) { dense = append(dense, v[0]) })
		eachRow(t, dirs[1], file, column, func(v []float64) {
			Near(t, column, v[0], dense[0], 1e-7)
			dense = dense[1:]
		})
	}
}
