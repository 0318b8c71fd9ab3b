package job

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestTheAdviceOfARefusalMakesTheRunFit(t *testing.T) {
	have := machine.Limit{Bytes: 300e6}
	for large, c := range map[string]struct{ key, remedy string }{
		"time.t_max=1000":                      {key: "time.t_max"},
		"time.t_max=1000 method.compression=0": {key: "time.t_max"},
		"model.lattice=chain model.k_points=100000 model.sites=1 initial.electrons=1 model.U=1 model.V=0": {"model.k_points", "model.k_points=10"},
		"model.lattice=chain model.sites=200 model.U=1 method.name=gkba":                                  {"model.sites", "model.sites=10"},
	} {
		assignments := append(strings.Fields(large), "drive.1.value=sin(t)")
		err := newJob(t, Options{Threads: 1}, assignments...).fitsIn(have)
		if err == nil || !strings.Contains(err.Error(), c.key+": ") || strings.Contains(err.Error(), "shorten") != (c.remedy == "") {
			t.Fatalf("%s: %v", large, err)
		}
		if c.remedy == "" {
			c.remedy = "time.t_max=" + regexp.MustCompile(`t_max = ([\d.]+)`).FindStringSubmatch(err.Error())[1]
		}
		check(t, newJob(t, Options{Threads: 1}, append(assignments, c.remedy)...).fitsIn(have))
	}
}

func TestAStoredRunIsNotAdvisedToChangeItsPhysics(t *testing.T) {
	j, _, err := Reopen(finished(t, "drive.1.value=sin(t)"), []string{"time.t_max=1000"}, Options{Threads: 1})
	check(t, err)
	if text := j.fitsIn(machine.Limit{Bytes: 300e6}).Error(); !strings.Contains(text, "shorten") || strings.Contains(text, "raise dt") {
		t.Error(text)
	}
}

func TestRanksAreRefusedWhatTheirNeighboursLeaveNoRoomFor(t *testing.T) {
	crystal := strings.Fields("model.lattice=chain model.k_points=5 model.U=1.5 model.V=0 initial.electrons=0.8")
	var warnings string
	o := Options{Threads: 1, Warn: func(text string) { warnings += text }}
	onRanks(t, 4, o, func(o Options) { check(t, newJob(t, o, crystal...).Vet()) })
	if !strings.Contains(warnings, "3 ranks are as fast") {
		t.Errorf("5 k points on 4 ranks: %q", warnings)
	}
	o.RankMemory = &machine.Limit{Bytes: 1e6, Cause: "to each of the 2 ranks on a node"}
	onRanks(t, 2, o, func(o Options) {
		if err := newJob(t, o, crystal...).Vet(); err == nil || !strings.Contains(err.Error(), "1 MB are available to each of the 2 ranks") {
			t.Error(err)
		}
	})
}

func TestAHistoryThatOutgrowsTheMemoryIsSavedAndResumes(t *testing.T) {
	const compressed = "method.compression=1e-9"
	dir := filepath.Join(t.TempDir(), "run")
	j := newJob(t, Options{Threads: 1}, compressed)
	j.gauge.available = func() machine.Limit { return machine.Limit{Bytes: 1e6} }
	j.options.Progress = func(int, int, float64) { j.gauge.last = time.Time{} }
	s, err := j.Run(t.Context(), dir, false)
	expect(t, output.Interrupted)(s, err)
	if !strings.Contains(strings.Join(s.Warnings, "\n"), "memory is running out") {
		t.Errorf("warnings: %q", s.Warnings)
	}
	var first int
	ctx, o := stopAt(t, s.PlannedSteps+1, 1, &first)
	expect(t, output.Done)(Resume(ctx, dir, nil, o))
	if first != s.Steps+1 {
		t.Errorf("stopped at step %d, but went on with %d", s.Steps, first)
	}
	sameTables(t, dir, finished(t, compressed))
}

func TestALaunchersWarningSavesWithoutStopping(t *testing.T) {
	doomed, dir := make(chan os.Signal, 1), filepath.Join(t.TempDir(), "run")
	o := Options{Threads: 1, Doomed: doomed, Progress: func(step, _ int, _ float64) {
		if step == 12 {
			doomed <- syscall.SIGTERM
		}
	}}
	expect(t, output.Done)(newJob(t, o).Run(t.Context(), dir, false))
	if states := Must(filepath.Glob(filepath.Join(dir, output.CheckpointDir, "*.state"))); len(states) < 2 {
		t.Errorf("checkpoints: %q", states)
	}
}
