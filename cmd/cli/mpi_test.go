//go:build integration && linux

package cli

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// mpirun is the arguments that start so many ranks, which talk over the loopback interface.
func mpirun(ranks int, command ...string) []string {
	return append([]string{"--allow-run-as-root", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "--mca", "pml", "ob1", "--mca", "btl", "self,tcp",
		"--mca", "btl_tcp_if_include", "lo", "--mca", "oob_tcp_if_include", "lo", "-n", fmt.Sprint(ranks)}, command...)
}

func TestIntegrationRunSurvivesTheDeathOfARank(t *testing.T) {
	binary, want, dir := filepath.Join(t.TempDir(), "keldysh"), t.TempDir(), filepath.Join(t.TempDir(), "run")
	outside(t, 0, "go", "build", "-tags", "mpi", "-o", binary, "../keldysh")
	run := func(dir string) []string {
		return []string{"run", filepath.Join(filepath.Dir(example), "pumped-square.toml"), "-q", "--threads", "1", "--set", "checkpoint.every=20", "--set", "time.t_max=10", "-o", dir}
	}
	keldysh(t, 0, run(want))

	cmd := exec.CommandContext(t.Context(), "mpirun", mpirun(2, append([]string{binary}, run(dir)...)...)...)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for waited := 0; len(Must(filepath.Glob(filepath.Join(dir, output.CheckpointDir, "*.state")))) < 2; waited++ {
		time.Sleep(5 * time.Millisecond)
		if waited > 20000 {
			t.Fatal("no checkpoint appears")
		}
	}
	children := strings.Fields(string(Must(os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", cmd.Process.Pid)))))
	if err := syscall.Kill(Must(strconv.Atoi(children[len(children)-1])), syscall.SIGKILL); err != nil || cmd.Wait() == nil {
		t.Fatal("the run was not cut short: ", err)
	}
	outside(t, 0, "mpirun", mpirun(3, binary, "resume", dir, "-q", "--threads", "1")...)
	if s := Must(output.ReadSummary(dir)); s.Ranks != 3 || s.Status != output.Done {
		t.Errorf("%d ranks, %s", s.Ranks, s.Status)
	}
	nearColumns(t, dir, want, output.ObservablesFile, "t energy current_x double_occupancy", 1e-12)
	nearColumns(t, dir, want, output.MomentumFile, "t k_x k_y n", 1e-12)

	if text := outside(t, exitBadInput, "mpirun", mpirun(2, append([]string{build(t, "amd64")}, run(t.TempDir())...)...)...); !strings.Contains(text, "built without MPI") {
		t.Error(text)
	}
}
