package job

import (
	"context"

	"github.com/keldysh-go/keldysh/propagate"
)

// findStart returns the initial state, and searches for it unless the run already has it. Its
// error is context.Canceled if the search was stopped.
func (x *execution) findStart(ctx context.Context) (propagate.Equilibrium, error) {
	return x.run.Start(ctx)
}
