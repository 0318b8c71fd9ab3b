// Package mpi joins the processes that mpirun has started. With the build tag mpi it calls the
// system's library; without, the program has no cgo and runs alone.
package mpi

import (
	"cmp"
	"os"
	"strconv"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
)

// World is all the processes. Its methods are collective, and for one goroutine at a time.
type World interface {
	twotime.Ranks
	// Broadcast returns the message of rank 0.
	Broadcast(message []complex128) []complex128
	// Close ends the communication.
	Close()
}

// launched reports whether this process was started as one of several ranks. PMIx tells only the rank, so the
// size is then that of Slurm's job step. Slurm's counts alone prove nothing: a batch script has them too, and so
// have independent tasks.
func launched() bool {
	size := cmp.Or(os.Getenv("OMPI_COMM_WORLD_SIZE"), os.Getenv("PMI_SIZE"))
	if size == "" && os.Getenv("PMIX_RANK") != "" {
		size = cmp.Or(os.Getenv("SLURM_STEP_NUM_TASKS"), os.Getenv("SLURM_NTASKS"))
	}
	rank := cmp.Or(os.Getenv("PMIX_RANK"), os.Getenv("PMI_RANK"))
	return above(size, 1) || above(rank, 0)
}

func above(text string, bound int) bool {
	n, err := strconv.Atoi(text)
	return err == nil && n > bound
}

// Hasty reports whether a launcher has started this process, alone or not. On Ctrl-C or SIGTERM a launcher
// kills its ranks within a second or two, whether they have saved or not.
func Hasty() bool {
	return os.Getenv("OMPI_COMM_WORLD_SIZE") != "" || os.Getenv("PMI_SIZE") != "" || launched()
}
