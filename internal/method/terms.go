package method

import (
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// Terms are those that the program has been extended with, by their names in a table [[term]]. Each reads the other keys
// of its table. They are entered before any run file is read.
var Terms = map[string]func(*runfile.Table) selfenergy.Term{}

// withTerms adds the file's terms to a self-energy.
func withTerms(f *runfile.File, sigma selfenergy.SelfEnergy) selfenergy.SelfEnergy {
	sum := selfenergy.Sum{Base: sigma}
	for _, t := range f.Terms() {
		if len(Terms) == 0 {
			t.Fail("name", "this program has no terms of its own; use the program that was built with this one")
			break
		}
		read := Terms[t.Choice("name", nil, names(Terms)...)]
		if f.Err() != nil {
			break
		}
		sum.Terms = append(sum.Terms, read(t))
		t.RefuseUnread()
	}
	if sum.Terms == nil || f.Err() != nil {
		return sigma
	}
	return sum
}

func refuseTerms(f *runfile.File, m Method) {
	for _, t := range f.Terms() {
		t.Fail("name", "the method (%s) takes no terms; kbe and dmft do", m.Label())
	}
}
