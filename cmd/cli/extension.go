package cli

import (
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// Extension is a self-energy that a run file can add to that of kbe or dmft:
//
//	[[term]]
//	name = "disorder"
//	strength = 0.3
type Extension struct {
	Name string
	// New makes the term from the other keys of its table. It must ask for all that it knows, and may be called
	// several times. A key that it does not ask for is an error in the run file.
	New func(Keys) selfenergy.Term
}

func (e Extension) register() {
	method.Terms[e.Name] = func(t *runfile.Table) selfenergy.Term { return e.New(Keys{t}) }
}

// Keys is one table [[term]]. After an error its values are 0, and the command refuses the run file with the line and
// the cause. The values go into run.toml, so a resumed run cannot change them.
type Keys struct{ table *runfile.Table }

// Number returns the value of a key that is required.
func (k Keys) Number(key string) float64 { return k.table.Number(key, nil) }

// NumberOr returns the value of a key that has a default.
func (k Keys) NumberOr(key string, fallback float64) float64 { return k.table.Number(key, fallback) }

// Refuse rejects the value of a key, with a reason such as "must not be negative".
func (k Keys) Refuse(key, reason string) { k.table.Fail(key, "%s", reason) }
