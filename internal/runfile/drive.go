package runfile

import (
	"strings"

	"github.com/keldysh-go/keldysh/internal/waveform"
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
			d.Value = get(t, "value", nil, toWaveform)
			t.refuse("only a table has columns", tableKeys...)
		case f.Err() == nil:
			d.Value, _ = f.readTable(t)
		}
		if d.Value == nil && d.Kick == 0 { // a scan over the kick may pass through 0
			d.Value = waveform.Constant(0)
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

// Flaw is a place where a drive is not smooth, with a message that names the key.
type Flaw struct {
	waveform.Flaw
	Message string
}

// InspectDrives samples the drives over the run. That takes time in proportion to the steps,
// so Load leaves it until the run is known to fit.
func (f *File) InspectDrives() (flaws []Flaw, err error) {
	for i, t := range f.document.tables["drive"] {
		if t.Has("kick") {
			continue
		}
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
