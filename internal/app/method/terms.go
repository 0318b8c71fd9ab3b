package method

import (
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// Terms are the self-energies that the program has been extended with, by their names in a table [[term]]. Each reads the other keys
// of its table. They are entered before any run file is read.
var Terms = map[string]func(*runfile.Table) selfenergy.Term{}

// withTerms adds the file's terms to a self-energy.
func (c choice) withTerms(f *runfile.File) choice {
	sum := selfenergy.Sum{Base: c.sigma}
	for _, t := range f.Terms() {
		if len(Terms) == 0 {
			t.Fail("name", "this program has no terms of its own; use the program that was built with this one")
			break
		}
		if f.Model.Hbar() != 1 {
			t.Fail("name", "a term of your own has ħ = 1; leave units.time out, so that the times are in ħ over the unit of energy")
		}
		read := Terms[t.Choice("name", nil, names(Terms)...)]
		if f.Err() != nil {
			break
		}
		term := read(t)
		t.RefuseUnread()
		if term == nil {
			t.Fail("name", "the program's extension gives no term for this table")
			break
		}
		sum.Terms = append(sum.Terms, term)
		c = choice{sum, c.whole.With(term.Traits().Name), c.local.With(term.Traits().Name)}
	}
	return c
}

func refuseTerms(f *runfile.File, m Method) {
	for _, t := range f.Terms() {
		t.Fail("name", "the method (%s) takes no terms; kbe and dmft do", m.Label())
	}
}
