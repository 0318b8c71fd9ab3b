//go:build !mpi

package mpi

import (
	"os"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Join returns nil, or an error if several copies of this program were started to work together.
func Join() (World, error) {
	if !launched() {
		return nil, nil
	}
	advice := "build it with `go build -tags mpi ./cmd/keldysh`, or start one process"
	if os.Getenv("SLURM_STEP_NUM_TASKS") != "" {
		advice += "; for tasks that each do a run of their own, give srun --mpi=none"
	}
	return nil, textfile.Errorf("", "started on several ranks, but built without MPI; %s", advice)
}
