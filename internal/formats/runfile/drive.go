package runfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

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
		return model.Bond{}, noNumber{wrongType("a pair of sites, such as [1, 2]; a list of bonds reads [[1, 2]]", v)}
	}
	return model.Bond{From: sites[0], To: sites[1]}, nil
}

func (f *File) readDrives() {
	for i, t := range f.document.tables["drive"] {
		isPulse := slices.ContainsFunc(pulseKeys, t.Has)
		d := f.readTarget(t, isPulse)
		d.Name = strconv.Itoa(i + 1)
		if !t.Has("kick") {
			t.refuse("only a kick has a time of its own; a value takes it in its formula, as in step(t - 1)", "at")
		}
		switch {
		case isPulse:
			f.addPulse(t, d)
		case t.Has("kick"):
			d.Kick = t.Number("kick", nil)
			if t.Has("at") {
				d.At = t.Number("at", nil)
			}
			if d.Kick == 0 { // a scan over the kick may pass through 0
				d.Value, d.At = waveform.Constant(0), 0
			}
			t.refuse("has no meaning beside a kick", append([]string{"value", "table"}, tableKeys...)...)
			f.addDrive(t, d)
		case t.exclusive("value", "table") == "value":
			f.readValue(t, d)
			t.refuse("only a table has columns", tableKeys...)
		case f.Err() == nil:
			value, rows := f.readTable(t)
			d.Value, d.Breaks = value, waveform.TableBreaks(value, rows)
			f.addDrive(t, d)
		}
	}
}

func (f *File) addDrive(t *Table, d model.Drive) {
	f.Spec.Drives, f.driveTables = append(f.Spec.Drives, d), append(f.driveTables, t)
}

// readTarget reads what a drive acts on.
func (f *File) readTarget(t *Table, isPulse bool) model.Drive {
	var term any
	if isPulse {
		term = string(model.Field)
	}
	d := model.Drive{Term: model.Term(t.Choice("term", term, string(model.OnSite), string(model.Hopping), string(model.Peierls), string(model.Field),
		string(model.HubbardU), string(model.Bias), string(model.Zeeman), string(model.Pairing), string(model.Phonon)))}
	if t.Has("sites") {
		d.Sites = get(t, "sites", nil, oneOrMore(toSite))
	}
	if t.Has("bonds") {
		d.Bonds = get(t, "bonds", nil, listOf(toBond))
	}
	switch {
	case isPulse:
	case d.Term == model.Zeeman:
		f.readDirection(t, &d, "z")
	case d.Term == model.Field || d.Term == model.Peierls && d.Bonds == nil:
		f.readDirection(t, &d, "x")
	case t.Has("direction"):
		t.Fail("direction", "only a field, a zeeman drive, or a peierls drive without bonds, has a direction")
	}
	if t.Has("spin") {
		d.Spin = map[string]model.Spin{"up": model.Up, "down": model.Down}[t.Choice("spin", nil, "up", "down", "both")]
	}
	if d.Term == model.Bias {
		d.Lead = get(t, "lead", nil, toSite)
	} else {
		t.refuse("only a bias acts on a lead", "lead")
	}
	return d
}

// readDirection takes an axis, or a vector of any length.
func (f *File) readDirection(t *Table, d *model.Drive, fallback string) {
	if !t.Has("direction") || depth(t.entries["direction"].value) == 0 {
		d.Axis = strings.Index("xyz", t.Choice("direction", fallback, "x", "y", "z"))
		return
	}
	d.Along = get(t, "direction", nil, toVector)
	length := floats.Norm(d.Along[:], 2)
	if length == 0 {
		t.Fail("direction", "must not be zero")
	}
	floats.Scale(1/length, d.Along[:])
}

// readValue reads a number or a formula. One that depends on the position is a drive for each site.
func (f *File) readValue(t *Table, d model.Drive) {
	if !holdsText(t, "value") {
		d.Value = waveform.Constant(get(t, "value", nil, toWaveformNumber))
		d.Breaks = func(_, _ float64) []model.Break { return nil }
		f.addDrive(t, d)
		return
	}
	text := f.document.expand(get(t, "value", nil, toText))
	if !f.document.ofPosition(text) {
		f.addFormula(t, "value", d, text)
		return
	}
	if !slices.Contains([]model.Term{model.OnSite, model.HubbardU, model.Zeeman, model.Pairing, model.Phonon}, d.Term) {
		t.Fail("value", "a %s drive is the same everywhere; only one that acts on sites may depend on x, y and z", d.Term)
	}
	f.needPositions(t, "value")
	positions, sites := f.positions(), d.Sites
	for site := 0; d.Sites == nil && site < len(positions); site++ {
		sites = append(sites, site)
	}
	for k, site := range sites {
		if site < 0 || site >= len(positions) || slices.Index(sites, site) < k {
			t.Fail("sites", "site %d is listed twice, or is not between 1 and %d", site+1, len(positions))
			return
		}
		own := d
		own.Sites, own.Name = []int{site}, fmt.Sprint(d.Name, "_", site+1)
		f.addFormula(t, "value", own, at(text, positions[site]))
	}
}

func toWaveformNumber(v any) (float64, error) {
	number, err := toNumber(v)
	if errors.As(err, new(noNumber)) {
		err = wrongType("a number, or a formula in quotes", v)
	}
	return number, err
}

// addFormula adds a drive with a formula in t. Of its doubts, those of a table's first are enough.
func (f *File) addFormula(t *Table, key string, d model.Drive, text string) {
	value, breaks, err := waveform.OnGrid(text, f.Grid.Dt)
	if err != nil {
		t.Fail(key, "%v", err)
		return
	}
	if key == "value" && !slices.Contains(f.driveTables, t) {
		f.Doubt(t, key, waveform.DriveDoubts(text, f.Grid.Time(f.Grid.Steps)))
	}
	d.Value, d.Breaks = value, breaks
	f.addDrive(t, d)
}

// Doubt adds the doubts about the formula of a key to the Notes.
func (f *File) Doubt(t *Table, key string, doubts []string) {
	for _, doubt := range doubts {
		if note := t.errorf(key, "%s", doubt).Error(); !slices.Contains(f.notes, note) {
			f.notes = append(f.notes, note)
		}
	}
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
// A piecewise method starts anew at jumps and kinks.
func (f *File) InspectDrives(piecewise bool) (flaws []Flaw, err error) {
	var flawed *Table
	err = f.eachShape(func(t *Table, key string, shape *waveform.Shape) {
		if flaw := shape.Flaw(piecewise); flaw != nil && t != flawed { // one is enough for all parts of a drive
			flawed = t
			flaws = append(flaws, Flaw{*flaw, t.errorf(key, "%v", flaw).Error()})
		}
	})
	return flaws, err
}

func (f *File) eachShape(visit func(t *Table, key string, shape *waveform.Shape)) error {
	for i, d := range f.Spec.Drives {
		t := f.driveTables[i]
		if t.Has("kick") {
			continue
		}
		keys := []string{"value", "table", "photon_energy"}
		key := keys[slices.IndexFunc(keys, t.Has)]
		shape, err := waveform.Inspect(d.Value, d.Breaks, f.Grid.Dt, f.Grid.Steps)
		if err != nil {
			return t.errorf(key, "%v", err)
		}
		visit(t, key, shape)
	}
	return nil
}
