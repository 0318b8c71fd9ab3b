// Package runfile reads a run file into a model, an initial state and a grid, and writes it
// back with every default filled in. Its errors are of type *textfile.Error.
package runfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
)

// maxSteps bounds a run.
const maxSteps = 10_000_000

// File is a checked run file. The keys of [method] and [output] are left to the method, and
// a file with a [system] has only its Grid and Tolerance set.
type File struct {
	Spec    model.Spec
	Model   *model.Model
	Initial model.Initial
	Grid    contour.Grid
	// StepTolerance, if not 0, is the error that the step is yet to be chosen for. The Grid then only has the end of the run.
	StepTolerance float64
	Units         units.System
	End           float64 // of the drives, in a file from LoadSteady

	Audit           bool
	Tolerance       float64
	StopOnViolation bool

	// One of these says how often to checkpoint.
	EverySteps int
	EveryTime  time.Duration

	Columns      map[string]string // the formulas of [columns], by name
	PhotonEnergy float64           // of the first pulse of light, or 0

	// Attachments are the files that the run file refers to, by their path in Resolved.
	Attachments map[string][]byte

	document    *document
	read        Reader
	notes       []string
	electrons   float64           // that the model's file gives, or 0
	sites       []model.Vector    // see positions
	driveTables []*Table          // of each of the Spec's drives
	wannierFile string            // as it was given
	digests     map[string]string // of the files' content, by the path of their key

	initialOnly bool // whether it comes from LoadInitial
	modelOnly   bool // whether it comes from LoadModel
	steady      bool // whether it comes from LoadSteady
	stored      bool // whether it comes from LoadStored
}

// Reader returns a file of at most limit bytes.
type Reader func(path string, limit int) ([]byte, error)

// FromMemory is the Reader of the files that lookup has.
func FromMemory(lookup func(path string) []byte) Reader {
	return func(path string, _ int) ([]byte, error) {
		if data := lookup(path); data != nil {
			return data, nil
		}
		return nil, textfile.Errorf(path, "is missing, and the checkpoint has no copy of it")
	}
}

// Load reads a run file and applies the assignments of --set.
func Load(path string, assignments []string) (*File, error) {
	return LoadFrom(textfile.Read, path, assignments)
}

// LoadFrom is Load with another source of files.
func LoadFrom(read Reader, path string, assignments []string) (*File, error) {
	return (&File{read: read}).load(path, assignments)
}

// readDocument parses a run file, and applies assignments.
func readDocument(read Reader, path string, assignments []string) (*document, error) {
	data, err := read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(path, data)
	if err != nil {
		return nil, err
	}
	d, err := parse(path, text)
	for i := 0; err == nil && i < len(assignments); i++ {
		err = d.set(assignments[i])
	}
	return d, err
}

func (f *File) load(path string, assignments []string) (*File, error) {
	d, err := readDocument(f.read, path, assignments)
	if err != nil {
		return nil, err
	}
	f.document, f.Attachments, f.digests = d, map[string][]byte{}, map[string]string{}
	f.readParameters()
	f.readAnalysis()
	if f.initialOnly {
		if err := f.omitPropagation(); err != nil {
			return nil, err
		}
	}
	if d.err != nil {
		return nil, d.err
	}
	if f.System() != nil {
		return f, f.readSystem()
	}
	for _, name := range []string{"model", "initial", "method", "time"} {
		if d.tables[name] == nil && (name != "initial" || !f.table("model").Has("file") && !f.modelOnly) { // a molecule has defaults
			return nil, textfile.Errorf(path, "the table [%s] is missing; a run file needs [model], [initial], [method] and [time]", name)
		}
	}
	for _, section := range []func(){f.readModel, f.readLeads, f.readBath, f.readPhonons, f.readTime, f.readDrives, f.readChecks, f.readCheckpoint} {
		section()
		if d.err != nil {
			return nil, d.err
		}
	}
	f.Model, err = model.New(f.Spec)
	if err != nil {
		return nil, f.Locate(err)
	}
	if f.modelOnly {
		return f, nil
	}
	f.readInitial()
	if err := cmp.Or(d.err, f.Locate(f.Initial.Validate(f.Model))); err != nil {
		return nil, err
	}
	f.noteFaintBonds()
	f.noteIdlePhases()
	f.noteUnplaced()
	return f, nil
}

func (f *File) table(name string) *Table { return f.document.table(name, f.document.name) }

// Method returns the table [method]. After reading from it, call Err.
func (f *File) Method() *Table { return f.table("method") }

// Output returns the table [output], likewise.
func (f *File) Output() *Table { return f.table("output") }

// Err is the first error of the tables' getters.
func (f *File) Err() error { return f.document.err }

// Locate gives a *model.Error the file and line of its key. Other errors pass unchanged.
func (f *File) Locate(err error) error {
	var input *model.Error
	if !errors.As(err, &input) {
		return err
	}
	for _, t := range f.tables() {
		if key, ok := strings.CutPrefix(input.Key, t.path+"."); ok {
			return t.errorf(key, "%s", input.Reason)
		}
	}
	return textfile.Errorf(f.document.name, "%v", input)
}

func (f *File) note(t *Table, key, format string, args ...any) {
	f.notes = append(f.notes, t.errorf(key, format, args...).Error())
}

// Notes returns what a user should know about the input, once the method has read its keys.
func (f *File) Notes() []string {
	notes := slices.Concat(f.notes, f.unusedParameters())
	for _, t := range f.tables() {
		for _, key := range keysOf(t.name) {
			if e := t.entries[key]; e != nil && !e.read && (f.initialOnly && !f.steady || t.name != "equilibrium") {
				notes = append(notes[:len(notes):len(notes)], t.errorf(key, "ignored, since this method does not use it").Error())
			}
		}
	}
	return notes
}

func (f *File) readTime() {
	t := f.table("time")
	if t.Has("tolerance") {
		f.StepTolerance = t.Between("tolerance", nil, 1e-11, 0.1)
	}
	switch {
	case t.Has("dt") && f.StepTolerance > 0:
		f.StepTolerance = 0
		f.note(t, "tolerance", "ignored, since dt is given")
	case t.Has("dt"):
	case f.initialOnly:
		return
	case f.StepTolerance > 0: // one step stands in for the grid
		f.Grid = contour.Grid{Dt: t.Positive("t_max", nil), Steps: 1}
		return
	default:
		t.Fail("dt", "this key is required, unless a tolerance is given")
	}
	dt, end := t.Positive("dt", nil), t.Number("t_max", nil)
	steps := math.Ceil(end / dt * (1 - 1e-12))
	switch {
	case f.Err() != nil:
	case dt < 1e-12 || dt > 1e6:
		t.Fail("dt", "%g is not between 1e-12 and 1e6", dt)
	case end < 0:
		t.Fail("t_max", "must not be negative, but is %g", end)
	case steps > maxSteps:
		t.Fail("t_max", "%.3g steps of dt = %g; the limit is %d", steps, dt, maxSteps)
	default:
		f.Grid = contour.Grid{Dt: dt, Steps: int(steps)}
		if steps*dt-end > 1e-9*dt*steps {
			f.note(t, "t_max", "not a multiple of dt, so the run ends at t = %.10g", steps*dt)
		}
	}
}

func (f *File) readChecks() {
	t := f.table("checks")
	f.Audit = t.Boolean("enabled", true)
	f.Tolerance = t.Positive("tolerance", 1e-4)
	f.StopOnViolation = t.Choice("on_violation", "warn", "warn", "stop") == "stop"
}

func (f *File) readCheckpoint() {
	f.EverySteps = get(f.table("checkpoint"), "every", "5m", func(v any) (steps int, err error) {
		if text, ok := v.(string); ok {
			f.EveryTime, err = time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
		} else {
			steps, err = toInteger(v)
		}
		if err != nil || steps <= 0 && f.EveryTime <= 0 {
			return 0, noNumber{wrongType(`a number of steps above 0, or a duration such as "90s", "5m" or "2h"`, v)}
		}
		return steps, nil
	})
}

// tables returns all tables in the order of the schema.
func (f *File) tables() (tables []*Table) {
	for _, s := range schema {
		tables = append(tables, f.document.tables[s.name]...)
	}
	return tables
}

// Resolved returns the run file with every default filled in, once the method has read its
// keys. It refers to the Attachments by their relative paths.
func (f *File) Resolved() []byte {
	var b strings.Builder
	b.WriteString("# The input of this run, with every default filled in.\n")
	for _, t := range f.tables() {
		if len(t.entries) == 0 {
			continue
		}
		if repeats(t.name) {
			fmt.Fprintf(&b, "\n[[%s]]\n", t.name)
		} else {
			fmt.Fprintf(&b, "\n[%s]\n", t.name)
		}
		for _, key := range append(t.asked, keysOf(t.name)...) {
			if e := t.entries[key]; e != nil {
				fmt.Fprintf(&b, "%s = %s\n", quoteKey(key), format(e.value))
			}
		}
	}
	return []byte(b.String())
}

// quoteKey is for a parameter with a name such as ω.
func quoteKey(key string) string {
	if strings.ContainsFunc(key, func(c rune) bool { return c > unicode.MaxASCII }) {
		return quote(key)
	}
	return key
}
