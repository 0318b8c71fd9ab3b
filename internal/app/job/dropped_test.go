package job

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestARunThatHasDroppedItsPastHasTheSameSpectraAtAllTimes(t *testing.T) {
	if !Thorough {
		t.Skip("needs the tag integration")
	}
	keys := strings.Fields("method.name=dmft model.lattice=bethe model.U=2 model.V=0 initial.electrons=1 drive.1.value=0 drive.2.term=U drive.2.value=0.5 " +
		"time.dt=0.04 time.t_max=48 checkpoint.every=500")
	dir := finished(t, keys...)
	dropped, whole := Must(OpenGreen(dir, Options{})), Must(OpenGreen(finished(t, append(keys, "method.memory_time=inf")...), Options{}))
	if !dropped.Decays || whole.Decays {
		t.Fatal("the first run should have dropped something, and the second nothing")
	}
	for _, o := range []spectrum.Options{{}, {At: new(8.0)}, {At: new(46.0)}, {From: new(1.0)}, {From: new(44.0)}} {
		got, want := Must(spectrum.Compute(t.Context(), dropped, o)), Must(spectrum.Compute(t.Context(), whole, o))
		if len(got.A) != len(want.A) {
			t.Fatalf("%d frequencies, want %d", len(got.A), len(want.A))
		}
		Below(t, "the difference", max(floats.Distance(got.A, want.A, 2), floats.Distance(got.Occupied, want.Occupied, 2)), 1e-6)
	}
	row := func(g *green.Function) []complex128 { return Must(g.History.Row(0, 1100, []float64{1})).Lesser }
	Below(t, "the difference from the history made again", linalg.Distance(row(Must(OpenWholeGreen(t.Context(), dir, Options{}))), row(whole)), 1e-12)
}
