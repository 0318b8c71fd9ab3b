package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("KELDYSH_TEST_MAIN") != "" {
		Main()
	}
	os.Exit(m.Run())
}

var example = Must(filepath.Abs("../../examples/hubbard-quench.toml"))

// keldysh runs a command line, and checks its exit status and that it prints each text.
func keldysh(t *testing.T, status int, args []string, texts ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if got := execute(t.Context(), args, &out, &errs); got != status {
		t.Fatalf("%q: exit %d, want %d\n%s%s", args, got, status, &out, &errs)
	}
	for _, text := range texts {
		if !strings.Contains(out.String()+errs.String(), text) {
			t.Errorf("%q does not print %q:\n%s%s", args, text, &out, &errs)
		}
	}
	return out.String(), errs.String()
}

// short is the example, cut short, into a folder.
func short(dir string, more ...string) []string {
	return append([]string{"run", example, "-o", dir, "--set", "time.t_max=1", "--set", "model.sites=2"}, more...)
}

func read(dir, name string) string { return string(Must(os.ReadFile(filepath.Join(dir, name)))) }

// Each table says where its numbers come from, and their tolerance.
func TestReferenceCases(t *testing.T) {
	for _, file := range Must(filepath.Glob("testdata/cases/*.toml")) {
		dir, lines := t.TempDir(), strings.Split(strings.TrimSpace(read("", strings.TrimSuffix(file, "toml")+"csv")), "\n")
		keldysh(t, 0, []string{"run", "--quiet", file, "-o", dir})
		tolerance, rows := Must(strconv.ParseFloat(strings.TrimPrefix(lines[1], "# tolerance: "), 64)), map[string][]float64{}
		Must(output.ReadCSV(filepath.Join(dir, output.ObservablesFile), strings.Split(lines[2], ","), func(v []float64) {
			rows[fmt.Sprint(v[0])] = append([]float64(nil), v...)
		}))
		for _, line := range lines[3:] {
			fields := strings.Split(line, ",")
			for i, field := range fields {
				Near(t, file+" at t = "+fields[0], rows[fields[0]][i], Must(strconv.ParseFloat(field, 64)), tolerance)
			}
		}
	}
}

func TestEveryExampleRunsAndPassesItsAudit(t *testing.T) {
	files := Must(filepath.Glob(filepath.Join(filepath.Dir(example), "*.toml")))
	t.Chdir(t.TempDir())
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".toml")
		if gallery[name] != nil || !InSample(name, 3) { // the gallery has its own test
			continue
		}
		keldysh(t, 0, []string{"init", name})
		if _, stderr := keldysh(t, 0, []string{"run", name + ".toml"}, "done: ", "audit", "results are in "+name); strings.Contains(stderr, "warning") {
			t.Errorf("%s: %s", name, stderr)
		}
		keldysh(t, 0, []string{"check", name}, "largest residual")
	}
}

func TestFolderHoldsARunThatRunsAgain(t *testing.T) {
	dir, again := t.TempDir(), t.TempDir()
	stdout, stderr := keldysh(t, 0, short(dir, "--json", "--threads", "1"), "left")
	var summary map[string]any
	if err := json.Unmarshal([]byte(stdout), &summary); err != nil || summary["status"] != "done" || summary["steps"] != 40.0 {
		t.Errorf("%v: %s%s", err, stdout, stderr)
	}
	stdout, stderr = keldysh(t, 0, []string{"run", "-q", "-o", again, filepath.Join(dir, "run.toml")})
	if stdout+stderr != "" {
		t.Errorf("--quiet prints %q", stdout+stderr)
	}
	for name, start := range map[string]string{
		"observables.csv": "t,N,energy,energy_one_body,energy_interaction,work,n_1,n_2,current_1_2,double_occupancy,double_occupancy_1,double_occupancy_2,drive_1\n0,",
		"checks.csv":      "t,number,continuity,energy,f_sum,hermiticity,occupations\n0,", "run.toml": "#",
	} {
		if text := read(dir, name); !strings.HasPrefix(text, start) || text != read(again, name) {
			t.Errorf("%s is %.200q", name, text)
		}
	}
}

func TestRunIsOverwrittenOnlyByForceAndOnlyByARunThatStarts(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "notes.txt"), []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	keldysh(t, 0, short(dir))
	before, gapless := read(dir, "observables.csv"), []string{"--set", "model.sites=3", "--set", "initial.beta=inf"}
	keldysh(t, 2, short(dir, "--set", "model.U=2"), "--force")
	keldysh(t, 2, short(dir, append(gapless, "--force")...), "needs a gap")
	if read(dir, "observables.csv") != before {
		t.Error("a refused run changed the folder")
	}
	keldysh(t, 0, short(dir, "--set", "model.U=2", "--force"))
	keldysh(t, 0, []string{"resume", dir, "--t-max", "1.5"}, "60 of 60")
	keldysh(t, 2, short(filepath.Join(dir, "new"), gapless...), "initial.beta")
	if _, err := os.Stat(filepath.Join(dir, "new")); err == nil || read(dir, "notes.txt") != "mine" {
		t.Error("a refused run left a folder, or the user's file is gone")
	}
}

func TestViolationSuggestsAStepThatCuresIt(t *testing.T) {
	dir, coarse := t.TempDir(), []string{"--set", "time.dt=0.1", "--set", "checks.tolerance=1e-5", "--force"}
	_, stderr := keldysh(t, 3, short(dir, coarse...), "energy balance is off by", "(tolerance 1e-05)", "10 of 10 steps")
	keldysh(t, 3, []string{"check", dir}, "VIOLATED")
	keldysh(t, 3, short(dir, append(coarse, "--set", "checks.on_violation=stop")...), "violated: kbe, second-born, 1 of 10")
	keldysh(t, 0, []string{"resume", dir, "--set", "checks.tolerance=0.1"}, "10 of 10")
	advice := regexp.MustCompile(`keldysh: energy.*try dt = (\S+)`).FindStringSubmatch(stderr)
	keldysh(t, 0, short(dir, append(coarse, "--set", "time.dt="+advice[1])...))
	keldysh(t, 0, short(dir, append(coarse, "--set", "checks.enabled=false")...), "switched off")
	keldysh(t, 0, []string{"resume", dir, "--t-max=2"}, "20 of 20")
}

func TestOnlyJumpsThatCrowdAreReported(t *testing.T) {
	_, warnings := keldysh(t, 0, short(t.TempDir(), "--quiet", "--set", "drive.value=step(t-0.51)"))
	if warnings != "" {
		t.Errorf("a single jump gives %s", warnings)
	}
	keldysh(t, 0, short(t.TempDir(), "--set", "drive.value=9*(step(t-0.51)-step(t-0.52))"), "as little as 0.01 apart", "dt = 0.001 resolves")
	keldysh(t, 0, short(t.TempDir(), "--set", "drive.value=step(t-0.11)"), "at t = 0 and again at 0.11", "dt = 0.01 has enough")
}

func TestDivergenceKeepsTheRowsSoFar(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 1, short(dir, "--set", "drive.value=3*t^4", "--set", "time.t_max=5"), "diverged at t =", "try dt =")
	if text := read(dir, "observables.csv"); strings.Count(text, "\n") < 40 || strings.Contains(text, "NaN") {
		t.Errorf("the rows are %q", text)
	}
	keldysh(t, 1, []string{"check", dir}, "did not finish")
}

func TestCheckReadsTheTables(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir))
	rows := read(dir, "observables.csv")
	for text, status := range map[string]int{regexp.MustCompile(`\n0\.5,[^,]*`).ReplaceAllString(rows, "\n0.5,2.1"): 3, rows[:len(rows)/2]: 1} {
		if err := os.WriteFile(filepath.Join(dir, "observables.csv"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		keldysh(t, status, []string{"check", dir})
	}
}

func TestDeepCheckPassesForEveryKindOfStepper(t *testing.T) {
	for setting, text := range map[string]string{
		"method.order=6": "observed order in dt: ", "method.self_energy=hartree-fock": "observed order in dt: ", "method.name=exact": "level of rounding",
	} {
		dir := t.TempDir()
		keldysh(t, 0, short(dir, "--set", setting))
		keldysh(t, 0, []string{"check", dir, "--deep"}, "kicked branch", "gauge twin", text)
	}
}

func TestDryRunEstimatesAndWritesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out")
	keldysh(t, 0, short(dir, "--dry-run"), "memory: ", "disk: ", "time: ")
	keldysh(t, 2, short(dir, "--set", "model.sites=100", "--set", "time.t_max=1000"), "TB of memory")
	if _, err := os.Stat(dir); err == nil {
		t.Error("the folder was created")
	}
}

func TestBadCommandLines(t *testing.T) {
	dir := t.TempDir()
	for text, args := range map[string][]string{
		`did you mean "run"`: {"rnu"}, `did you mean "threads"`: short(dir, "--thraeds", "2"), "takes one FILE": {"run"}, "needs a value": short(dir, "--set"),
		"cannot be read": {"run", "none.toml"}, "--threads: 0": short(dir, "--threads", "0"), "such as 90m": short(dir, "--max-wall", "soon"),
		"not a folder that holds a run": {"resume", dir}, "it has no run.toml": {"check", dir}, "is a file": short(example),
		"not finite at t = 0.5": short(dir, "--set", "drive.value=1/(t-0.5)"),
	} {
		keldysh(t, 2, args, text)
	}
	keldysh(t, 0, []string{"run", "--help"}, "--dry-run")
	if got := shellWord("-it's; rm"); got != `'./-it'\''s; rm'` {
		t.Errorf("the shell gets %s", got)
	}
}
