package runfile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// adjustable are the keys that may change while a run goes on: no row depends on them.
var adjustable = []string{"time.t_max", "checks.tolerance", "checks.on_violation", "checkpoint.every"}

// descriptive reports a key that says how a file is read, but adds nothing to the file's digest, or one that leaves out what an older run never had.
func descriptive(key string, e *entry) bool {
	return key == "time_column" || (key == "spinors" || key == "heat") && e.value == false || key == "noise" && format(e.value) == "0"
}

// physics maps every other key that was read to its value. A file counts by its content.
func (f *File) physics() map[string]string {
	values := map[string]string{}
	for _, t := range f.tables() {
		for key, e := range t.entries {
			if path := t.path + "." + key; f.digests[path] != "" {
				values[path] = f.digests[path]
			} else if e.read && !isAnalysis(t.name) && !slices.Contains(adjustable, path) && !descriptive(key, e) {
				values[path] = format(e.value)
			}
		}
	}
	return values
}

// SamePhysics returns an error that names a key in which f departs from the original. The
// method must have read both.
func (f *File) SamePhysics(original *File) error {
	now, before := f.physics(), original.physics()
	// A key with two values comes first: it is often why others come or go.
	keys := slices.Sorted(maps.Keys(now))
	keys = slices.DeleteFunc(keys, func(key string) bool { return before[key] == "" })
	for _, key := range slices.Concat(keys, slices.Sorted(maps.Keys(now)), slices.Sorted(maps.Keys(before))) {
		if now[key] != before[key] && formerDefaults[key] != [2]string{before[key], now[key]} {
			return f.Locate(&model.Error{Key: key, Reason: fmt.Sprintf(
				"is %s, but the run was started with %s; a run cannot change its physics, so undo this or start a new run",
				describe(now[key]), describe(before[key]))})
		}
	}
	return nil
}

func describe(value string) string {
	if value == "" {
		return "not set"
	}
	return textfile.Clip(value)
}

// Identity is a text that is equal for two files if SamePhysics holds.
func (f *File) Identity() (text []byte) {
	values := f.physics()
	for _, key := range slices.Sorted(maps.Keys(values)) {
		text = fmt.Appendf(text, "%s = %s\n", key, values[key])
	}
	return text
}

// formerDefaults are those that a run of checkpoint format 1 has stored, and what they are now. Such a run keeps its own.
var formerDefaults = map[string][2]string{
	"method.corrector_tolerance": {format(1e-7), format("auto")},
	"method.basis_tolerance":     {format(1e-11), format("auto")},
}
