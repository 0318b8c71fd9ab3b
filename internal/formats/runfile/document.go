package runfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// schema lists the keys of each table, in the order of run.toml.
var schema = []struct {
	name string
	keys []string
}{
	{system, nil},
	{"units", []string{"energy", "time", "length", "field"}},
	{parameters, nil},
	{"model", []string{"lattice", "h", "sites", "periodic", "edge", "region", "spacing", "vectors", "positions", "hopping", "onsite", "onsite_up", "onsite_down",
		"disorder", "disorder_seed", "zeeman", "pairing", "U", "V", "V_range", "file", "dipoles", "wsvec", "spinors", "k_points", "noise"}},
	{"hop", []string{"sites", "cell", "value", "spin"}},
	{"shell", []string{"sites", "U", "J"}},
	{"lead", []string{"site", "weights", "coherent", "band", "gamma", "coupling", "hopping", "onsite", "beta", "temperature", "mu", "polarisation", "heat"}},
	{"bath", []string{"gamma", "spectrum", "cutoff"}},
	{"phonons", []string{"frequency", "coupling", "displacement"}},
	{"initial", []string{"beta", "temperature", "mu", "electrons", "seed", "occupations", "occupations_up", "occupations_down", "density"}},
	{"drive", append([]string{"term", "sites", "bonds", "direction", "spin", "lead", "value", "table", "column", "time_column", "kick", "at"}, pulseKeys...)},
	{"method", []string{"name", "self_energy", "order", "corrector_tolerance", "basis_tolerance", "compression", "memory_time", "switching_time", "purify",
		"cell", "cells", "orbitals", "potential", "smoothing",
		"field", "bond_dimension", "window", "free_correction", "estimate_error", "tilings", "start", "lesser", "greater", "imaginary", "table"}},
	{term, nil},
	{"equilibrium", []string{"functional", "input", "exact"}},
	{"output", []string{"field", "t_prime", "tau_points", "hole", "every", "mask", "momentum"}},
	{"time", []string{"dt", "t_max", "tolerance"}},
	{"checks", []string{"enabled", "tolerance", "on_violation"}},
	{"checkpoint", []string{"every"}},
	{columns, nil},
	{analysis, []string{"commands"}},
	{sweep, []string{"vary", "commands"}},
}

// replaces lists what setting a key on the command line takes out of the file.
var replaces = map[string][]string{
	"initial.mu": {"electrons"}, "initial.electrons": {"mu"}, "initial.beta": {"temperature"}, "initial.temperature": {"beta"},
	"drive.peak_field": {"intensity"}, "drive.intensity": {"peak_field"},
	"drive.value": {"table", "column", "time_column", "kick", "at"}, "drive.table": {"value", "kick", "at"}, "drive.kick": {"value", "table", "column", "time_column"},
	"drive.sites": {"bonds"}, "drive.bonds": {"sites"},
	"model.h": {"file", "dipoles", "wsvec", "lattice", "sites", "periodic", "hopping"}, "model.lattice": {"h", "file", "dipoles", "wsvec", "spinors", "noise"},
	"model.file":  {"lattice", "sites", "periodic", "hopping", "h", "wsvec", "spinors", "noise"},
	"method.cell": {"cells", "orbitals"}, "method.cells": {"cell", "orbitals"}, "method.orbitals": {"cell", "cells"},
}

// The limits of a run file.
const (
	maxFileSize = 4_000_000
	maxKeys     = 5000
	maxNesting  = 32
)

// document is a run file with checked names and unchecked values.
type document struct {
	name       string
	tables     map[string][]*Table // more than one only of those that repeat
	err        error               // the first
	parameters map[string]*parameter
}

// repeats reports whether there may be several tables of a name.
func repeats(table string) bool {
	return slices.Contains([]string{"drive", "lead", "hop", "shell", term}, table)
}

// open reports whether the keys of a table are known only once its reader has asked for them.
func open(table string) bool { return table == system || table == term }

func keysOf(table string) []string {
	for _, s := range schema {
		if s.name == table {
			return s.keys
		}
	}
	return nil
}

// simplify ignores letter case and the choice between "-", "_" and a space.
func simplify(name string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(name)))
}

func match(name string, choices []string) string {
	if i := slices.IndexFunc(choices, func(c string) bool { return simplify(c) == simplify(name) }); i >= 0 {
		return choices[i]
	}
	return ""
}

// homeOf says which table has the key, if any.
func homeOf(key string) string {
	for _, s := range schema {
		if match(key, s.keys) != "" && s.name != "units" {
			return fmt.Sprintf("; it belongs in [%s]", s.name)
		}
	}
	return ""
}

func tableName(place, name string) (string, error) {
	var names []string
	for _, s := range schema {
		names = append(names, s.name)
	}
	if known := match(name, names); known != "" {
		return known, nil
	}
	if home := homeOf(name); home != "" {
		return "", textfile.Errorf(place, "key %q stands outside its table%s", name, home)
	}
	return "", textfile.Errorf(place, "unknown table or key %q%s", textfile.Clip(name), textfile.Suggest(name, names))
}

var british = strings.NewReplacer("polarization", "polarisation", "center", "centre")

func keyName(place, table, name string) (string, error) {
	if open(table) {
		return simplify(name), nil
	}
	if table == parameters || table == columns {
		return name, nil
	}
	if known := match(british.Replace(simplify(name)), keysOf(table)); known != "" {
		return known, nil
	}
	hint := homeOf(name)
	if hint == "" {
		hint = textfile.Suggest(name, keysOf(table))
	}
	return "", textfile.Errorf(place, "unknown key %q in [%s]%s", textfile.Clip(name), table, hint)
}

func (d *document) addTable(name, place string) *Table {
	t := &Table{document: d, name: name, path: name, place: place, entries: map[string]*entry{}}
	if repeats(name) {
		t.path = fmt.Sprint(name, ".", len(d.tables[name])+1)
	}
	d.tables[name] = append(d.tables[name], t)
	return t
}

// table returns the last table of a name, which it creates if there is none.
func (d *document) table(name, place string) *Table {
	if list := d.tables[name]; len(list) > 0 {
		return list[len(list)-1]
	}
	return d.addTable(name, place)
}

// words are the values that TOML wants in lower case.
var words = regexp.MustCompile(`(?im)=[ \t]*[+-]?(inf|nan|true|false)[ \t]*(#|$)`)

// parse walks the syntax tree, which knows the lines. Each value is decoded on its own.
func parse(name, text string) (*document, error) {
	d, data := &document{name: name, tables: map[string][]*Table{}}, []byte(words.ReplaceAllStringFunc(text, strings.ToLower))
	w := walker{document: d}
	w.parser.Reset(data)
	var current *Table
	for w.parser.NextExpression() {
		var err error
		if node := w.parser.Expression(); node.Kind == unstable.KeyValue {
			err = w.keyValue(current, node)
		} else {
			current, err = w.header(node)
		}
		if err != nil {
			return nil, err
		}
	}
	if syntax := (*unstable.ParserError)(nil); errors.As(w.parser.Error(), &syntax) {
		return nil, syntaxError(name, data, min(len(data), max(0, cap(data)-cap(syntax.Highlight))), syntax.Message)
	}
	return d, w.parser.Error()
}

func syntaxError(name string, data []byte, offset int, message string) error {
	lines := strings.Split(string(data), "\n")
	number := strings.Count(string(data[:offset]), "\n")
	hint := ""
	if _, value, ok := strings.Cut(lines[number], "="); ok {
		value = strings.TrimSpace(value)
		switch {
		case decimalComma.MatchString(value):
			hint = "; numbers take a decimal point, and lists brackets"
		case strings.HasPrefix(value, `"`) && strings.Contains(value, `\`):
			hint = backslashes
		case bareText.MatchString(value):
			hint = `; names and formulas need plain quotes, "like this"`
		}
	}
	return textfile.Errorf(textfile.Line(name, number+1), "not valid TOML, in `%s`: %s%s", textfile.Clip(strings.TrimSpace(lines[number])), textfile.Clip(message), hint)
}

const backslashes = `; write a Windows path with / in place of \, or in single quotes`

var (
	decimalComma = regexp.MustCompile(`^[+-]?\d+,\d`)
	bareText     = regexp.MustCompile(`^([a-zA-Z“”„‘’]|[^"'\[#]*[*(^/])`)
)

type walker struct {
	*document
	parser unstable.Parser
	keys   int

	line, counted int // the line at an offset; positions only grow
	headers       []string
}

// key returns the parts of a node's key, and where it stands.
func (w *walker) key(node *unstable.Node) (parts []string, place string, end int, err error) {
	for it := node.Key(); it.Next(); {
		raw := it.Node().Raw
		parts, end = append(parts, string(it.Node().Data)), int(raw.Offset+raw.Length)
	}
	w.line, w.counted = w.line+strings.Count(string(w.parser.Data()[w.counted:end]), "\n"), end
	place = textfile.Line(w.name, w.line+1)
	w.keys++
	if w.keys > maxKeys {
		err = textfile.Errorf(place, "more than %d keys", maxKeys)
	}
	return parts, place, end, err
}

func (w *walker) header(node *unstable.Node) (*Table, error) {
	parts, place, _, err := w.key(node)
	if err != nil {
		return nil, err
	}
	return w.open(strings.Join(parts, "."), place)
}

// open starts a table that is written out, with a header or in braces.
func (w *walker) open(name, place string) (*Table, error) {
	name, err := tableName(place, name)
	switch {
	case err != nil:
		return nil, err
	case repeats(name):
		return w.addTable(name, place), nil
	case slices.Contains(w.headers, name):
		return nil, textfile.Errorf(place, "the table [%s] is given twice", name)
	}
	w.headers = append(w.headers, name)
	return w.table(name, place), nil
}

func (w *walker) keyValue(t *Table, node *unstable.Node) error {
	parts, place, end, err := w.key(node)
	if err != nil {
		return err
	}
	if t == nil && len(parts) == 1 {
		return w.inline(parts[0], place, node.Value())
	}
	if t == nil {
		name, err := tableName(place, parts[0])
		if err != nil {
			return err
		}
		t, parts = w.table(name, place), parts[1:]
	}
	key, err := keyName(place, t.name, strings.Join(parts, "."))
	if err != nil {
		return err
	}
	if first := t.entries[key]; first != nil {
		return textfile.Errorf(place, "%s.%s is given twice; the first is at %s", t.path, key, first.place)
	}
	value, err := decodeValue(string(w.parser.Data()[end : node.Raw.Offset+node.Raw.Length]))
	if err != nil {
		return textfile.Errorf(place, "%s.%s: %v", t.path, key, err)
	}
	t.entries[key] = &entry{value: value, place: place}
	return nil
}

// inline reads `model = {...}` and `drive = [{...}, ...]`.
func (w *walker) inline(name, place string, value *unstable.Node) error {
	var t *Table
	var err error
	switch {
	case value.Kind == unstable.InlineTable:
		t, err = w.open(name, place)
	case value.Kind != unstable.Array || !repeats(simplify(name)):
		_, err = tableName(place, name)
		if err == nil {
			err = textfile.Errorf(place, "%s must be a table, written [%s]", name, name)
		}
	}
	for it := value.Children(); err == nil && it.Next(); {
		if t != nil {
			err = w.keyValue(t, it.Node())
		} else {
			err = w.inline(name, place, it.Node())
		}
	}
	return err
}

// decodeValue decodes "= value".
func decodeValue(text string) (any, error) {
	var wrapper map[string]any
	if err := toml.Unmarshal([]byte("v "+text), &wrapper); err != nil {
		return nil, errors.New(textfile.Clip(strings.TrimPrefix(err.Error(), "toml: ")))
	}
	if len(wrapper) != 1 || depth(wrapper["v"]) > maxNesting {
		return nil, fmt.Errorf("not one value, or nested more than %d deep", maxNesting)
	}
	return wrapper["v"], nil
}

func depth(value any) (deepest int) {
	list, _ := value.([]any)
	for _, v := range list {
		deepest = max(deepest, 1+depth(v))
	}
	return deepest
}

// paddedElement has leading zeros, which `seq -w` writes and TOML forbids.
var paddedElement = regexp.MustCompile(`([\[,]\s*[-+]?)0+(\d)`)

// set applies "table.key=value" or "drive.2.key=value". A value that is not TOML is a string,
// and an empty one removes the key.
func (d *document) set(assignment string) error {
	place := "--set " + textfile.Clip(assignment)
	path, text, ok := strings.Cut(assignment, "=")
	parts := strings.FieldsFunc(path, func(c rune) bool { return strings.ContainsRune(".[]", c) })
	if !ok || len(parts) < 2 {
		return textfile.Errorf(place, "write table.key=value, such as model.U=2 or drive.1.value=0.5%s", homeOf(path))
	}
	name, err := tableName(place, parts[0])
	if err != nil {
		return err
	}
	var t *Table
	number, notNumber := strconv.Atoi(parts[1])
	switch {
	case !repeats(name) || notNumber != nil && len(d.tables[name]) <= 1:
		t, parts = d.table(name, place), parts[1:]
	case number == len(d.tables[name])+1:
		t, parts = d.addTable(name, place), parts[2:]
	case number < 1 || number > len(d.tables[name]):
		return textfile.Errorf(place, "say which of the %d %ss, counting from 1, as in %s.1.%s", len(d.tables[name]), name, name, parts[len(parts)-1])
	default:
		t, parts = d.tables[name][number-1], parts[2:]
	}
	key, err := keyName(place, name, strings.Join(parts, "."))
	if err != nil {
		return err
	}
	if name == parameters {
		key = cmp.Or(d.spelling(strings.TrimSpace(key)), strings.TrimSpace(key))
	}
	text = strings.TrimSpace(text)
	if text == "" {
		delete(t.entries, key)
		return nil
	}
	for _, other := range replaces[name+"."+key] {
		delete(t.entries, other)
	}
	if strings.HasPrefix(text, "[") && !strings.ContainsAny(text, `"'`) {
		text = paddedElement.ReplaceAllString(text, "$1$2")
	}
	value, err := decodeValue(words.ReplaceAllStringFunc("="+text, strings.ToLower))
	if number, notNumber := strconv.ParseFloat(text, 64); err != nil && notNumber == nil {
		value = number // such as .5
	} else if err != nil {
		value = text
	}
	t.entries[key] = &entry{value: value, place: place}
	return nil
}
