//go:build !mpi

package mpi

import "github.com/keldysh-go/keldysh/internal/textfile"

// Join returns nil, or an error if several copies of this program were started to work together.
func Join() (World, error) {
	if launched() {
		return nil, textfile.Errorf("", "started on several ranks, but built without MPI; build it with `go build -tags mpi ./cmd/keldysh`, or start one process")
	}
	return nil, nil
}
