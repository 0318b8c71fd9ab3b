package machine

import (
	"os"
	"runtime"
)

// Cores is the number of threads that this process can keep busy.
type Cores struct {
	Usable int
	Cut    string // why that is fewer than the machine has, and how to get more; else empty
}

// CountCores heeds the affinity of the process and the CPU quota of its control group.
func CountCores() Cores {
	return explainCores(runtime.GOMAXPROCS(0), runtime.NumCPU(), onlineCores(), os.Getenv)
}

// explainCores takes the cores that the runtime uses, those that the process is bound to, and those of the machine.
func explainCores(usable, bound, online int, environment func(string) string) Cores {
	c := Cores{Usable: min(usable, bound)}
	switch {
	case usable < bound && environment("GOMAXPROCS") != "":
		c.Cut = "GOMAXPROCS allows no more; unset it"
	case usable < bound:
		c.Cut = "the CPU quota of its control group allows no more; raise that, as with docker's --cpus"
	case bound == online:
	case environment("OMPI_COMM_WORLD_SIZE") != "":
		c.Cut = "it is bound to no more; start mpirun with --bind-to none, or with --map-by slot:PE=N for N cores per rank"
	case environment("SLURM_JOB_ID") != "":
		c.Cut = "it is bound to no more; ask Slurm for more with --cpus-per-task"
	default:
		c.Cut = "it is bound to no more, by taskset, numactl or a cpuset"
	}
	return c
}
