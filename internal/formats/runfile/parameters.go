package runfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

// The table [parameters] names numbers. Its keys are the only ones whose letter case counts.
const parameters = "parameters"

// parameter is one of them.
type parameter struct {
	value complex128
	used  bool
}

var (
	parameterName = regexp.MustCompile(`^[\pL_][\pL\d_]*$`)
	reserved      = map[string]string{
		"t": "the time", "x": "a position", "y": "a position", "z": "a position", "r": "a distance", "i": "the imaginary unit", "pi": "a constant",
	}
)

// spelling returns the parameter that a word stands for, or "". Letter case may differ where no other meaning competes.
func (d *document) spelling(word string) (name string) {
	if d.tables[parameters] == nil {
		return ""
	}
	entries := d.tables[parameters][0].entries
	if entries[word] != nil {
		return word
	}
	for known := range entries {
		if !strings.EqualFold(known, word) || reserved[word] != "" || word == "e" {
			continue
		}
		if name != "" {
			return ""
		}
		name = known
	}
	return name
}

func (f *File) readParameters() {
	d := f.document
	d.parameters = map[string]*parameter{}
	if d.tables[parameters] == nil {
		return
	}
	t := f.table(parameters)
	t.asked = slices.Sorted(maps.Keys(t.entries))
	for _, name := range t.asked {
		switch {
		case !parameterName.MatchString(name):
			t.Fail(name, "a name has letters, digits and _, and does not begin with a digit")
		case reserved[name] != "":
			t.Fail(name, "in a formula, %s is %s; choose another name, such as %[1]s0", name, reserved[name])
		default:
			d.resolve(t, []string{name})
		}
	}
}

// resolve works out the last parameter of a chain, in which each needs the next.
func (d *document) resolve(t *Table, chain []string) {
	name := chain[len(chain)-1]
	if first := slices.Index(chain, name); first < len(chain)-1 {
		t.Fail(name, "the parameters depend on each other in a circle: %s", strings.Join(chain[first:], " needs "))
	}
	if d.parameters[name] != nil || d.err != nil {
		return
	}
	if text, isFormula := t.entries[name].value.(string); isFormula {
		waveform.Substitute(text, func(word string) (complex128, bool) {
			if other := d.spelling(word); other != "" {
				d.resolve(t, append(chain, other))
			}
			return 0, false
		})
	}
	d.parameters[name] = &parameter{value: t.Complex(name, nil)}
}

// expand writes the values of the parameters into a formula.
func (d *document) expand(text string) string {
	return waveform.Substitute(text, func(word string) (complex128, bool) {
		p := d.parameters[d.spelling(word)]
		if p == nil {
			return 0, false
		}
		p.used = true
		return p.value, true
	})
}

// at writes a position into a formula.
func at(text string, r model.Vector) string {
	return waveform.Substitute(text, func(word string) (complex128, bool) {
		axis := slices.Index([]string{"x", "y", "z"}, strings.ToLower(word))
		return complex(r[max(0, axis)], 0), axis >= 0
	})
}

// ofPosition reports whether a value has a formula in x, y or z.
func (d *document) ofPosition(value any) bool {
	if text, isFormula := value.(string); isFormula {
		return waveform.Mentions(d.expand(text), "x", "y", "z")
	}
	list, _ := value.([]any)
	return slices.ContainsFunc(list, d.ofPosition)
}

// evaluate replaces the formulas in a value by their numbers. The position may be nil.
func (d *document) evaluate(value any, position *model.Vector) (_ any, err error) {
	switch v := value.(type) {
	case string:
		text := d.expand(v)
		if position != nil {
			text = at(text, *position)
		}
		number, err := waveform.Value(text)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", textfile.Clip(v), err)
		}
		if imag(number) != 0 {
			return number, nil
		}
		return real(number), nil
	case []any:
		list := make([]any, len(v))
		for i := 0; i < len(v) && err == nil; i++ {
			list[i], err = d.evaluate(v[i], position)
		}
		return list, err
	}
	return value, nil
}

// unusedParameters are those that a sweep would vary in vain.
func (f *File) unusedParameters() (notes []string) {
	for _, name := range slices.Sorted(maps.Keys(f.document.parameters)) {
		if !f.document.parameters[name].used {
			notes = append(notes, f.table(parameters).errorf(name, "no key or formula uses it").Error())
		}
	}
	return notes
}
