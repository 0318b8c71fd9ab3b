// Package mpi joins the processes that mpirun has started. With the build tag mpi it calls the
// system's library; without, the program has no cgo and runs alone.
package mpi

import (
	"os"
	"slices"

	"github.com/keldysh-go/keldysh/internal/twotime"
)

// World is all the processes. Its methods are collective, and for one goroutine at a time.
type World interface {
	twotime.Ranks
	// Broadcast returns the message of rank 0.
	Broadcast(message []complex128) []complex128
	// Close ends the communication.
	Close()
}

// launched reports whether this process may be one of several.
func launched() bool {
	return slices.ContainsFunc([]string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}, func(name string) bool { return os.Getenv(name) != "" && os.Getenv(name) != "1" })
}
