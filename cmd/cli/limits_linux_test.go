package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// under runs the program from a shell, at the end of the given line, and returns its exit status and all that it prints.
func under(t *testing.T, line string, args ...string) (status int, text string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", line + ` "$@"`, "sh", Must(os.Executable())}, args...)...)
	cmd.Env = append(os.Environ(), "KELDYSH_TEST_MAIN=1")
	printed, _ := cmd.CombinedOutput() // the status tells
	return cmd.ProcessState.ExitCode(), string(printed)
}

// The address space is too small for any of these to be worked on before it is refused.
func TestWhatIsTooLargeIsRefusedBeforeItTakesMemory(t *testing.T) {
	const space, mesh = "ulimit -v 4000000; exec", "pumped-square --set model.k_points=[316,316] --set model.sites=[16,16]"
	t.Chdir(t.TempDir())
	for _, c := range []struct{ shell, line, want string }{
		{space, "run " + mesh + " --dry-run", "fewer k points"},
		{space, "equilibrium " + mesh, "fewer k points"},
		{space, "response " + mesh, "fewer k points"},
		{space, "converge " + mesh, "fewer k points"},
		{space, "sweep " + mesh + " --vary model.U=1,2", "fewer k points"},
		{space, "run hubbard-quench --set model.sites=30 --set method.compression=0", "under ulimit -v"},
		{space, "run hubbard-quench --set model.sites=1024 --set method.name=gkba", "fewer sites"},
		{"ulimit -d 600000; exec", "run hubbard-quench --set model.sites=16 --set method.compression=0", "under ulimit -d"},
		{"ulimit -d 400000; exec", "gap hubbard-quench --set model.sites=12", "the exact state of 12 sites"},
	} {
		args := strings.Fields(c.line)
		args[1] = filepath.Join(filepath.Dir(example), args[1]+".toml")
		if status, text := under(t, c.shell, args...); status != exitBadInput || !strings.Contains(text, "of memory") || !strings.Contains(text, c.want) {
			t.Errorf("%s: exit %d\n%.500s", c.line, status, text)
		}
	}
}

func TestACPULimitLeavesACheckpoint(t *testing.T) {
	Lengthy(t)
	for name, limit := range map[string]string{"soft": "ulimit -S -t 1; exec", "hard": "ulimit -t 2; exec"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "run")
			status, text := under(t, limit, short(dir, "-q", "--threads", "1", "--set", "time.t_max=100")...)
			states := Must(filepath.Glob(filepath.Join(dir, output.CheckpointDir, "*.state")))
			if status != exitInterrupted || len(states) == 0 || !strings.Contains(text, "keldysh resume") {
				t.Errorf("exit %d, with %q\n%s", status, states, text)
			}
		})
	}
}

func TestThreadsThatAreCutAreWarnedOf(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("one core cannot be cut")
	}
	dir := filepath.Join(t.TempDir(), "run")
	const want = "--threads 2 is cut to 1"
	if _, text := under(t, "GOMAXPROCS=1 exec", short(dir, "-q", "--threads", "2")...); strings.Count(text, want) != 1 {
		t.Error(text)
	}
	if s := Must(output.ReadSummary(dir)); s.Threads != 1 || !strings.Contains(strings.Join(s.Warnings, "\n"), want) {
		t.Errorf("%d threads, and %q", s.Threads, s.Warnings)
	}
	if status, text := under(t, "GOMAXPROCS=1 exec", short(dir, "-q", "--force")...); status != 0 || text != "" {
		t.Errorf("without --threads: exit %d, %s", status, text)
	}
}
