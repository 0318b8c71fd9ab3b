package runfile

import (
	"maps"
	"regexp"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// These tables say what is made of a run's results. No step depends on them, so they may change while it goes on.
const (
	columns  = "columns"
	analysis = "analysis"
	sweep    = "sweep"
)

func isAnalysis(table string) bool { return table == columns || table == analysis || table == sweep }

// Followups are the tables [analysis] and [sweep].
type Followups struct {
	Commands      []string // for the folder of a run
	Vary          []string // as the flags of sweep
	SweepCommands []string // for the folder of a sweep

	document *document
}

// LoadFollowups reads nothing else of a run file.
func LoadFollowups(path string, assignments []string) (Followups, error) {
	d, err := readDocument(textfile.Read, path, assignments)
	if err != nil {
		return Followups{}, err
	}
	return d.followups(), d.err
}

func (d *document) followups() Followups {
	list := func(table, key string) []string {
		if d.tables[table] == nil || !d.tables[table][0].Has(key) {
			return nil
		}
		return get(d.tables[table][0], key, nil, oneOrMore(toText))
	}
	return Followups{list(analysis, "commands"), list(sweep, "vary"), list(sweep, "commands"), d}
}

// Place names the line of a key of those tables, which must be given.
func (u Followups) Place(table, key string) string {
	return u.document.tables[table][0].placeOf(key) + ": " + table + "." + key
}

var columnName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// readAnalysis counts a parameter as used if one of the tables names it.
func (f *File) readAnalysis() {
	d, u := f.document, f.document.followups()
	for _, command := range slices.Concat(u.Commands, u.SweepCommands) {
		d.expand(command)
	}
	if d.tables[columns] == nil {
		return
	}
	t := f.table(columns)
	t.asked, f.Columns = slices.Sorted(maps.Keys(t.entries)), map[string]string{}
	for _, name := range t.asked {
		f.Columns[name] = get(t, name, nil, toType[string]("a formula in quotes"))
		d.expand(f.Columns[name])
		if !columnName.MatchString(name) {
			t.Fail(name, "a name has the letters A to Z, digits and _, and does not begin with a digit")
		}
	}
}

// Parameter returns the value of a real one.
func (f *File) Parameter(name string) (value float64, known bool) {
	p := f.document.parameters[f.document.spelling(name)]
	if p == nil {
		return 0, false
	}
	return real(p.value), imag(p.value) == 0
}
