package method

import (
	"context"

	"github.com/keldysh-go/keldysh/kadanoffbaym/gkba"
	"github.com/keldysh-go/keldysh/propagate"
)

// Expander is a stepper that gives G at two times by an expansion about its own run. A method whose G is
// descriptor.Ansatz makes one under Settings.Follows.
type Expander interface {
	propagate.Stepper
	Follow(ctx context.Context, prime, last int, visit func(step, line int, lesser, greater []complex128)) error
	Cost() propagate.Cost
	FollowCost() propagate.Cost
}

var _ Expander = (*gkba.Stepper)(nil)

// ErrNoExpansion is the reason why an Expander refuses a model.
var ErrNoExpansion = gkba.ErrNoExpansion
