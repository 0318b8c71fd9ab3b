package runfile

import (
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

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
			string(model.OnSite), string(model.Hopping), string(model.Peierls), string(model.Field), string(model.HubbardU), string(model.Bias)))}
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
		if t.Has("spin") {
			d.Spin = map[string]model.Spin{"up": model.Up, "down": model.Down}[t.Choice("spin", nil, "up", "down", "both")]
		}
		if d.Term == model.Bias {
			d.Lead = get(t, "lead", nil, toSite)
		} else {
			t.refuse("only a bias acts on a lead", "lead")
		}
		switch {
		case t.Has("kick"):
			d.Kick = t.Number("kick", nil)
			t.refuse("has no meaning beside a kick", append([]string{"value", "table"}, tableKeys...)...)
		case t.exclusive("value", "table") == "value":
			d.Value, d.Breaks = f.readValue(t)
			t.refuse("only a table has columns", tableKeys...)
		case f.Err() == nil:
			value, rows := f.readTable(t)
			d.Value, d.Breaks = value, waveform.TableBreaks(value, rows)
		}
		if d.Value == nil && d.Kick == 0 { // a scan over the kick may pass through 0
			d.Value = waveform.Constant(0)
		}
		f.Spec.Drives = append(f.Spec.Drives, d)
	}
}

// readValue reads a number or a formula.
func (f *File) readValue(t *Table) (waveform.Func, waveform.Breaks) {
	value := get(t, "value", nil, toWaveform)
	text, isFormula := get(t, "value", nil, toType[any]("")).(string)
	if value == nil || !isFormula {
		return value, func(_, _ float64) []model.Break { return nil }
	}
	f.Doubt(t, "value", waveform.DriveDoubts(text, f.Grid.Time(f.Grid.Steps)))
	return value, waveform.FormulaBreaks(text)
}

// Doubt adds the doubts about the formula of a key to the Notes.
func (f *File) Doubt(t *Table, key string, doubts []string) {
	for _, doubt := range doubts {
		if note := t.errorf(key, "%s", doubt).Error(); !slices.Contains(f.notes, note) {
			f.notes = append(f.notes, note)
		}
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

// Flaw is a place where a drive is not smooth, with a message that names the key.
type Flaw struct {
	waveform.Flaw
	Message string
}

// FiniteDrives refuses a drive that is not finite. That takes time in proportion to the steps,
// so Load leaves it until the run is known to fit.
func (f *File) FiniteDrives() error {
	return f.eachShape(func(*Table, string, *waveform.Shape) {})
}

// InspectDrives is FiniteDrives for a method that sees the drives only on its grid. It lists what that misses.
func (f *File) InspectDrives() (flaws []Flaw, err error) {
	err = f.eachShape(func(t *Table, key string, shape *waveform.Shape) {
		if flaw := shape.Flaw(); flaw != nil {
			flaws = append(flaws, Flaw{*flaw, t.errorf(key, "%v", flaw).Error()})
		}
	})
	return flaws, err
}

func (f *File) eachShape(visit func(t *Table, key string, shape *waveform.Shape)) error {
	for i, d := range f.Spec.Drives {
		t := f.document.tables["drive"][i]
		if t.Has("kick") {
			continue
		}
		key := t.exclusive("value", "table")
		shape, err := waveform.Inspect(d.Value, d.Breaks, f.Grid.Dt, f.Grid.Steps)
		if err != nil {
			return t.errorf(key, "%v", err)
		}
		visit(t, key, shape)
	}
	return nil
}
