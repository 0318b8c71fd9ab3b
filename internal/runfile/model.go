package runfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/internal/waveform"
	"github.com/keldysh-go/keldysh/model"
)

const maxTableSize = 32_000_000

func (f *File) readModel() {
	t := f.table("model")
	for _, key := range []string{"file", "k_points"} {
		if t.Has(key) {
			t.Fail(key, "this version has finite systems only: give a lattice with sites, or a matrix h")
		}
	}
	if t.exclusive("lattice", "h") == "h" {
		f.readMatrix(t)
	} else {
		f.readLattice(t)
	}
	f.Spec.OnSite, f.Spec.U = perSite(t, "onsite", f.Spec), perSite(t, "U", f.Spec)
	if e := t.entries["V"]; e != nil && depth(e.value) > 0 {
		f.Spec.V = get(t, "V", nil, listOf(listOf(toNumber)))
	} else {
		f.Spec.NeighbourV = t.Number("V", 0.0)
	}
}

// perSite does not take a list of one for a number: it is more likely a list left unfinished.
func perSite(t *Table, key string, spec model.Spec) []float64 {
	values := get(t, key, 0.0, oneOrMore(toNumber))
	several := len(spec.H) > 1 || slices.ContainsFunc(spec.Shape, func(n int) bool { return n > 1 })
	if len(values) == 1 && depth(t.entries[key].value) > 0 && several {
		t.Fail(key, "a list needs one value per site; write a plain number for all sites")
	}
	return values
}

func (f *File) readMatrix(t *Table) {
	f.Spec.H = get(t, "h", nil, listOf(listOf(toComplex)))
	for _, key := range []string{"hopping", "periodic"} {
		if t.Has(key) {
			t.Fail(key, "has no meaning beside a matrix h")
		}
	}
	if t.Has("sites") && get(t, "sites", nil, toInteger) != len(f.Spec.H) {
		t.Fail("sites", "does not match the %d rows of h", len(f.Spec.H))
	}
}

func (f *File) readLattice(t *Table) {
	lattice := t.Choice("lattice", nil, "chain", "ring", "square", "cubic")
	axes := map[string]int{"chain": 1, "ring": 1, "square": 2, "cubic": 3}[lattice]
	f.Spec.Shape, f.Spec.Hopping = get(t, "sites", nil, oneOrMore(toInteger)), t.Number("hopping", 1.0)
	if len(f.Spec.Shape) != axes {
		t.Fail("sites", "a %s lattice needs one length per axis, such as %s", lattice, []string{"", "4", "[4, 4]", "[2, 2, 2]"}[axes])
	}
	if axes == 1 {
		f.Spec.Periodic = []bool{lattice == "ring"}
		if t.Has("periodic") && get(t, "periodic", nil, toBoolean) != f.Spec.Periodic[0] {
			t.Fail("periodic", `a chain is open and a ring periodic; choose with lattice = "chain" or "ring"`)
		}
	} else if f.Spec.Periodic = get(t, "periodic", false, oneOrMore(toBoolean)); len(f.Spec.Periodic) == 1 {
		f.Spec.Periodic = slices.Repeat(f.Spec.Periodic, axes)
	}
}

func toSite(v any) (int, error) {
	site, err := toInteger(v)
	return site - 1, err
}

func toBond(v any) (model.Bond, error) {
	sites, err := listOf(toSite)(v)
	if err != nil || len(sites) != 2 {
		return model.Bond{}, wrongType("a pair of sites, as in bonds = [[1, 2]]", v)
	}
	return model.Bond{From: sites[0], To: sites[1]}, nil
}

func (f *File) readDrives() {
	for _, t := range f.document.tables["drive"] {
		d := model.Drive{Term: model.Term(t.Choice("term", nil,
			string(model.OnSite), string(model.Hopping), string(model.Peierls), string(model.Field), string(model.HubbardU)))}
		if t.Has("sites") {
			d.Sites = get(t, "sites", nil, oneOrMore(toSite))
		}
		if t.Has("bonds") {
			d.Bonds = get(t, "bonds", nil, listOf(toBond))
		}
		if d.Term == model.Field || d.Term == model.Peierls && d.Bonds == nil {
			d.Axis = strings.Index("xyz", t.Choice("direction", "x", "x", "y", "z"))
		} else if t.Has("direction") {
			t.Fail("direction", "only a field, or a peierls drive without bonds, has a direction")
		}
		if t.exclusive("value", "table") == "value" {
			d.Value = get(t, "value", nil, toWaveform)
			if t.Has("column") {
				t.Fail("column", "only a table has columns")
			}
		} else if f.Err() == nil {
			d.Value = f.readTable(t)
		}
		f.Spec.Drives = append(f.Spec.Drives, d)
	}
}

func toWaveform(v any) (waveform.Func, error) {
	switch x := v.(type) {
	case string:
		return waveform.Formula(x)
	case int64, float64:
		number, err := toNumber(v)
		return waveform.Constant(number), err
	}
	return nil, wrongType("a number, or a formula in quotes", v)
}

func (f *File) readTable(t *Table) (value waveform.Func) {
	column := 0
	if t.Has("column") {
		column = t.Count("column", 0)
	}
	f.Attach(t, "table", maxTableSize, func(path, text string) (any, error) {
		table, err := waveform.ReadTable(path, text, column)
		if err != nil {
			return nil, err
		}
		end, first, last := f.Grid.Time(f.Grid.Steps), table.Times[0], table.Times[len(table.Times)-1]
		switch slack := 1e-6 * f.Grid.Dt; {
		case first > slack:
			return nil, fmt.Errorf("%s: the first row with a time and a value has t = %.10g, but the run starts at 0", textfile.Line(path, table.FirstLine), first)
		case last < end-slack:
			return nil, fmt.Errorf("%s covers t = %.10g to %.10g, but the run needs 0 to %.10g; extend the table, or shorten t_max", path, first, last, end)
		}
		var warning string
		if value, warning = table.Func(end); warning != "" {
			f.note(t, "table", "%s", warning)
		}
		return [][]float64{table.Times, table.Values}, nil
	})
	return value
}

// Flaw is a place where a drive is not smooth, with a message that names the key.
type Flaw struct {
	waveform.Flaw
	Message string
}

// InspectDrives samples the drives over the run. That takes time in proportion to the steps,
// so Load leaves it until the run is known to fit.
func (f *File) InspectDrives() (flaws []Flaw, err error) {
	for i, t := range f.document.tables["drive"] {
		key := t.exclusive("value", "table")
		flaw, err := waveform.Inspect(f.Spec.Drives[i].Value, f.Grid.Dt, f.Grid.Steps)
		if err != nil {
			return nil, t.errorf(key, "%v", err)
		}
		if flaw != nil {
			flaws = append(flaws, Flaw{*flaw, t.errorf(key, "%v", flaw).Error()})
		}
	}
	return flaws, nil
}
