package kohnsham

import (
	"context"

	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
)

// inert stands for every potential in a band that is empty or full. No potential moves an electron there, and
// the on-site exchange gives the exact energy.
type inert struct{ onSiteExchange }

func (i inert) start(context.Context) (static.States, error) {
	return static.EmptyOrFull(i.model, i.initial), nil
}
