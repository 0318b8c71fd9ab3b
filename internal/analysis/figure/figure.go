// Package figure draws columns of the program's tables, for one run or for all points of a sweep.
package figure

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Options are a user's choices.
type Options struct {
	series.Selection
	Quantities []string
	Y          string    // a second coordinate, which makes a map
	At         []float64 // values of that, or times of Sites, at which to draw curves in place of the map
	Sites      bool      // the quantity is one of each site
	Map, Lines bool      // for a sweep, in place of the usual one
	Change     bool      // less the value at the first x
	Compare    []string  // formulas that are drawn once, and dashed
	Style
}

// Style is how values are shown.
type Style struct {
	Log, Points           bool
	Min, Max              *float64 // of the values
	YMin, YMax            *float64 // of the second coordinate
	Title, XLabel, YLabel string
	Labels                []string // of the quantities
}

// Figure is a picture with its numbers.
type Figure struct {
	Name     string
	Panels   []chart.Panel
	Warnings []string
	Unasked  bool // its PNG is for the screen, which is quicker
}

// Draw takes the folder of a run or of a sweep, or a table.
func Draw(target string, o Options) (*Figure, error) {
	if series.IsSweep(target) {
		s, err := series.OpenSweep(target)
		if err != nil {
			return nil, err
		}
		return drawSweep(s, o)
	}
	if o.Map || o.Lines {
		return nil, textfile.Errorf("--map and --lines", "are for the folder of a sweep; --y makes a map of a table, and --at curves")
	}
	t, err := series.Open(target, o.Table)
	if err != nil {
		return nil, err
	}
	return DrawTable(t, o)
}

// DrawTable is Draw for one table.
func DrawTable(t *series.Table, o Options) (*Figure, error) {
	if len(o.Quantities) == 0 {
		return nil, textfile.Errorf(t.Path, "name the columns to draw, or formulas of them; it has %s", strings.Join(t.Header[:min(len(t.Header), 40)], ", "))
	}
	panels, err := o.panels(t)
	if err == nil {
		err = o.compare(t, &panels[0])
	}
	if err != nil {
		return nil, err
	}
	return o.finish(t, panels), nil
}

func (o Options) panels(t *series.Table) ([]chart.Panel, error) {
	if o.Sites {
		return o.sites(t)
	}
	return o.rows(t)
}

// label names a quantity.
func (o Options) label(quantity int) string {
	if quantity < len(o.Labels) {
		return o.Labels[quantity]
	}
	return o.Quantities[quantity]
}

// valueLabel names the axis of the values, with their unit if all have the same.
func (o Options) valueLabel(t *series.Table) string {
	label, unit := o.label(0), t.Units.Of(o.Quantities[0])
	for _, other := range o.Quantities[1:] {
		if t.Units.Of(other) != unit {
			unit = ""
		}
		label = ""
		if output.Family(other) == output.Family(o.Quantities[0]) {
			label = output.Family(other)
		}
	}
	if o.Change {
		label = strings.TrimSuffix("change of "+label, " of ")
	}
	if unit != "" {
		label = strings.TrimSpace(label + " (" + unit + ")")
	}
	return label
}

func (o Options) compare(t *series.Table, panel *chart.Panel) error {
	if o.Compare == nil {
		return nil
	}
	columns, err := t.Read(o.Where, append([]string{o.Abscissa(t)}, o.Compare...)...)
	if err == nil {
		columns, err = o.Within(columns)
	}
	for i := 0; err == nil && i < len(o.Compare); i++ {
		x, y := sortedBy(columns[0], columns[1+i])
		panel.Curves = append(panel.Curves, chart.Curve{Label: o.Compare[i], X: x, Y: y, Dashed: true, Guide: true})
	}
	return err
}

func (o Options) finish(t *series.Table, panels []chart.Panel) *Figure {
	for i := range panels {
		p := &panels[i]
		p.XLabel, p.YLabel = axisLabel(t, p.XLabel), axisLabel(t, p.YLabel)
		if p.Title == "" {
			p.Title = strings.Join(t.Picked, ", ")
		}
		o.Apply(p)
	}
	return &Figure{Name: Stem(o.Quantities[0]), Panels: panels, Warnings: t.Warnings}
}

func axisLabel(t *series.Table, column string) string {
	return t.Units.Axis(cmp.Or(map[string]string{"omega": "ω", "probe_time": "probe time", "t_prime": "t'"}[column], column))
}

// Apply gives a panel the style.
func (s Style) Apply(p *chart.Panel) {
	p.Title, p.XLabel, p.YLabel = cmp.Or(s.Title, p.Title), cmp.Or(s.XLabel, p.XLabel), cmp.Or(s.YLabel, p.YLabel)
	shown := chart.Range{Low: *cmp.Or(s.Min, new(math.NaN())), High: *cmp.Or(s.Max, new(math.NaN()))}
	least, largest := math.Inf(1), 0.0
	size := func(v float64) float64 {
		v = math.Abs(v)
		if v > 0 && v <= math.MaxFloat64 {
			least, largest = min(least, v), max(largest, v)
		}
		return v
	}
	floor := func(decades float64) float64 {
		if s.Min != nil && *s.Min > 0 {
			return *s.Min
		}
		return max(1e-300, min(least, largest), largest*math.Pow(10, -decades))
	}
	if m := p.Map; m != nil {
		if s.Min != nil || s.Max != nil || s.Log {
			m.Range = shown
		}
		if s.Log {
			change(m, size)
			m.Signed, m.Floor = false, floor(4)
		}
		return
	}
	p.Y = shown
	for i := range p.Curves {
		c := &p.Curves[i]
		c.Points = c.Points || s.Points && !c.Guide
		if s.Log {
			c.Y = slices.Clone(c.Y)
			for k, v := range c.Y {
				c.Y[k] = size(v)
			}
		}
	}
	if s.Log {
		p.Floor = floor(16)
	}
}

// change replaces each value of a map.
func change(m *chart.Map, f func(float64) float64) {
	for i, column := range m.Z {
		m.Z[i] = make([]float64, len(column))
		for k, z := range column {
			m.Z[i][k] = f(z)
		}
	}
	for i := range m.Dots {
		m.Dots[i][2] = f(m.Dots[i][2])
	}
}

var (
	notInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)
	plainName = regexp.MustCompile(`^\w[\w-]{0,79}$`)
)

// Stem makes the name of a file of a formula.
func Stem(formula string) string {
	stem := strings.Trim(notInName.ReplaceAllString(formula, "-"), "-")
	if stem == "N" { // which would be n where the case of names does not count
		return "electrons"
	}
	return cmp.Or(stem[:min(len(stem), 60)], "figure")
}

// CheckName refuses a name that is not fit for a file and a column.
func CheckName(name string) error {
	if name != "" && !plainName.MatchString(name) {
		return textfile.Errorf("--name", "%q is not a short name of letters, digits, - and _", textfile.Clip(name))
	}
	return nil
}

// Saved names the files of figures.
type Saved struct {
	Folder string   `json:"folder"`
	Files  []string `json:"files"`
}

func (s Saved) String() string {
	return fmt.Sprintf("results are in %s: %s\n", s.Folder, strings.Join(s.Files, ", "))
}

// Save writes figures into the folder for them within a folder. numbers writes the table of each, or is nil for what it shows.
func Save(dir string, numbers func(f *output.Folder, name string) error, figures ...*Figure) (Saved, error) {
	saved := Saved{Folder: dir, Files: []string{}}
	for _, f := range figures {
		stem := path.Join(output.FigureDir, f.Name)
		saved.Files = append(saved.Files, stem+".svg", stem+".png", stem+".csv")
	}
	return saved, output.Derive(dir, output.FigureOwner, saved.Files, func(folder *output.Folder) error {
		for _, f := range figures {
			stem := path.Join(output.FigureDir, f.Name)
			var err error
			if f.Unasked {
				_, err = chart.Save(folder.WriteFile, stem, f.Panels...)
			} else {
				err = chart.Print(folder.WriteFile, stem, f.Panels...)
			}
			if err == nil && numbers == nil {
				err = chart.SaveNumbers(folder.WriteFile, stem, f.Panels...)
			} else if err == nil {
				err = numbers(folder, stem+".csv")
			}
			if err != nil {
				return err
			}
		}
		return folder.Commit()
	})
}
