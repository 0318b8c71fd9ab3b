package machine

import (
	"strings"
	"testing"
)

func TestFewerCoresThanTheMachineHasAreExplained(t *testing.T) {
	for _, c := range []struct {
		usable, bound, online int
		variable, want        string
	}{
		{8, 8, 8, "SLURM_JOB_ID", ""},
		{2, 8, 8, "", "CPU quota"},
		{2, 8, 8, "GOMAXPROCS", "GOMAXPROCS"},
		{1, 1, 8, "OMPI_COMM_WORLD_SIZE", "--bind-to none"},
		{4, 4, 8, "SLURM_JOB_ID", "--cpus-per-task"},
		{16, 4, 8, "GOMAXPROCS", "taskset"},
	} {
		got := explainCores(c.usable, c.bound, c.online, func(name string) string { return map[string]string{c.variable: "1"}[name] })
		if got.Usable != min(c.usable, c.bound) || !strings.Contains(got.Cut, c.want) || (got.Cut == "") != (c.want == "") {
			t.Errorf("%v: %v", c, got)
		}
	}
}
