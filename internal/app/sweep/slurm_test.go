package sweep

import (
	"os"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestWarningPrecedesTheTimeLimit(t *testing.T) {
	for limit, want := range map[string]int{"": 300, "0": 300, "1": 10, "0:20": 10, "12": 120, "6:30": 65, "0:06:30": 65, "2:00:00": 300, "0-0:12": 120, "1-0": 300} {
		if got := lead(limit); got != want {
			t.Errorf("%q: %d s, want %d", limit, got, want)
		}
	}
}

func TestOptionsOfSbatch(t *testing.T) {
	options := Must(ParseOptions([]string{"--time 12", "job-name=a", "exclusive", `comment=a "b" \ #c`}))
	var got []string
	for _, o := range (Slurm{Threads: 4, Jobs: 2, Options: options}).directives(3) {
		got = append(got, o.String())
	}
	equal(t, got, "--array=1-3%2", "--ntasks=1", "--cpus-per-task=4", "--signal=B:USR1@120", "--requeue", "--open-mode=append",
		"--time=12", "--job-name=a", "--exclusive", `--comment="a \"b\" \\ #c"`)
	for text, want := range map[string]string{
		"-t 5": "long option", "comment=a\nb": "long option", "time=1 --mem=2G": "at a time", "time=2h": "1:30:00",
		"array=1-2": "--jobs", "no-requeue": "cannot work", "signal=USR1@60": "B:USR1",
	} {
		_, err := ParseOptions([]string{text})
		refused(t, err, "--sbatch", want)
	}
}

func TestLargeSweepFitsIntoOneArray(t *testing.T) {
	var tasks []*task
	for i := range 2001 {
		tasks = append(tasks, &task{point: &point{Number: i + 1}})
	}
	shares := deal(tasks, maxTasks)
	equal(t, []string{shares[0], shares[1], shares[len(shares)-1]}, "1,1001,2001", "2,1002", "1000,2000")
}

func TestScriptTakesTheUnfinishedPointsAndKeepsAnEditedOne(t *testing.T) {
	b := newBench(t, dimer)
	b.sweep("model.U=2")
	s := Must(b.plan("model.U=1,2,3"))
	b.write(s.path(ScriptFile), "mine")
	_, err := s.WriteScript(t.Context(), Slurm{})
	refused(t, err, ScriptFile, "in the way")
	b.check(os.Remove(s.path(ScriptFile)))
	Must(s.WriteScript(t.Context(), Slurm{Threads: 2}))
	b.write(s.path(ScriptFile), "mine")
	a := Must(s.WriteScript(t.Context(), Slurm{}))
	b.check(s.Close())
	if text := b.read(ScriptFile); a.Tasks != 2 || !strings.Contains(text, "points=(2 3)") || b.read(ScriptFile+".1") != "mine" {
		t.Errorf("%+v: %s", a, text)
	}
}
