package job

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestDriftAndInstabilityAreReportedAndOutlastAResume(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	f := Must(runfile.Load("../../../examples/gkba-chain.toml", []string{"method.switching_time=2", "drive.1.value=2", "time.t_max=30"}))
	first := Must(Must(New(f, Options{})).Run(t.Context(), dir, false))
	onset, warnings := first.Checks["occupations"].Violated, strings.Join(first.Warnings, "\n")
	if first.Status != output.Done || onset == nil || *first.Equilibrium.SwitchingTime != 2 {
		t.Fatalf("got %v", first)
	}
	resumed := Must(Resume(t.Context(), dir, []string{"time.t_max=31"}, Options{}))
	for _, text := range []string{fmt.Sprintf("drifts by %.2g ", *first.Equilibrium.Drift), fmt.Sprintf("leave [0, 1] at t = %.10g ", *onset)} {
		if strings.Count(warnings, text) != 1 || !strings.Contains(strings.Join(resumed.Warnings, "\n"), text) {
			t.Errorf("%q is not once in %q and in %q", text, warnings, resumed.Warnings)
		}
	}
	if !reflect.DeepEqual(resumed.Equilibrium, first.Equilibrium) {
		t.Errorf("the initial state is %v after the resume", resumed)
	}
}
