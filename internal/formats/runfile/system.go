package runfile

import (
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// The table [system] stands in the place of [model], [initial] and [method]. Its keys depend on
// the system, so they are known only once that has asked for them.
const system = "system"

// System returns the table [system], or nil if the file describes a lattice model.
func (f *File) System() *Table {
	if f.document.tables[system] == nil {
		return nil
	}
	return f.table(system)
}

func (f *File) readSystem() error {
	for _, t := range f.tables() {
		if !slices.Contains([]string{system, parameters, "time", "checks", analysis, sweep}, t.name) {
			return textfile.Errorf(t.place, "[%s] has no meaning beside [system]", t.name)
		}
	}
	if f.document.tables["time"] != nil {
		f.readTime()
	}
	f.Tolerance = f.table("checks").Positive("tolerance", 1e-4)
	return f.Err()
}

// adopt notes that the reader of an open table knows a key, and finds it under any spelling.
func (t *Table) adopt(key string) {
	if !open(t.name) || slices.Contains(t.asked, key) {
		return
	}
	t.asked = append(t.asked, key)
	if e := t.entries[simplify(key)]; e != nil {
		delete(t.entries, simplify(key))
		t.entries[key] = e
	}
}

// FinishSystem returns the first error once the system has read its keys. An unknown key comes
// first, since a misspelling is often why another is missing.
func (f *File) FinishSystem(propagates bool) error {
	if err := f.System().unasked(); err != nil {
		return err
	}
	timed := f.document.tables["time"] != nil
	switch {
	case propagates && !timed:
		return textfile.Errorf(f.document.name, "the table [time] is missing; this system is propagated")
	case timed && !propagates:
		return textfile.Errorf(f.table("time").place, "[time] has no meaning here: nothing in this system is propagated")
	}
	return f.Err()
}

// unasked refuses a key of an open table that its reader does not know.
func (t *Table) unasked() error {
	for _, key := range slices.Sorted(maps.Keys(t.entries)) {
		if !slices.Contains(t.asked, key) {
			return textfile.Errorf(t.placeOf(key), "unknown key %q in [%s]%s", textfile.Clip(key), t.name, textfile.Suggest(key, t.asked))
		}
	}
	return nil
}
