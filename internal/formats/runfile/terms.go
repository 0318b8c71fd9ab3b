package runfile

import "cmp"

// Each table [[term]] adds a self-energy that the program was extended with. Its keys are that term's own.
const term = "term"

// Terms returns the tables [[term]].
func (f *File) Terms() []*Table { return f.document.tables[term] }

// RefuseUnread follows the reading of a term. An unknown key comes before the term's own errors, since a
// misspelling is often why another key is missing.
func (t *Table) RefuseUnread() { t.document.err = cmp.Or(t.unasked(), t.document.err) }
