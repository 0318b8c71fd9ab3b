package arpes

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// View says what the picture shows. The table has all.
type View struct {
	Column      string // of the table; empty is the photoemission
	Log, Change bool
}

// Report describes the files that Write has left.
type Report struct {
	Momentum   string      `json:"momentum"` // "gauge-invariant" or "canonical"
	Points     int         `json:"points"`
	Width      float64     `json:"probe_width"`
	Times      []float64   `json:"probe_times"`
	Resolution float64     `json:"resolution"`
	Error      float64     `json:"interpolation_error"`
	Units      units.Names `json:"units,omitzero"`
	figure.Saved
	Warnings []string `json:"warnings"`
}

const stem = "arpes"

// Write computes the spectra, and then replaces their files in a folder.
func Write(ctx context.Context, g *green.Function, dir string, o Options, v View) (*Report, error) {
	r := &Report{Momentum: "gauge-invariant", Units: g.Units, Saved: figure.Saved{Folder: dir, Files: []string{stem + ".csv", stem + "_bands.csv", stem + ".svg", stem + ".png"}}}
	if o.Canonical {
		r.Momentum = "canonical"
	}
	v.Column = cmp.Or(v.Column, kindNames[occupiedKind])
	known := &calculation{Spectra: &Spectra{g: withSpinors(g)}}
	known.chooseChannels()
	if !slices.Contains(known.columnNames(), v.Column) {
		return nil, textfile.Errorf("--show", "this run has no %q%s", textfile.Clip(v.Column), textfile.Suggest(v.Column, known.columnNames()))
	}
	return r, output.Derive(dir, output.ARPESOwner, r.Files, func(folder *output.Folder) error {
		s, err := Compute(ctx, g, o)
		if err != nil {
			return err
		}
		if v.Change && len(s.Times) < 2 {
			return textfile.Errorf("--change", "needs at least two probe times: it takes the first off the others")
		}
		r.Points, r.Width, r.Times, r.Resolution, r.Error = len(s.Path.Points), s.Width, s.Times, s.Resolution(g.Model.Hbar()), s.Error
		r.Warnings = slices.DeleteFunc(append(s.Warnings, g.Caveat), func(w string) bool { return w == "" })
		names, rows := s.Path.Table(s.Bands)
		err = cmp.Or(s.writeTable(folder), folder.WriteTable(r.Files[1], names, rows), chart.Print(folder.WriteFile, stem, s.panels(v)...))
		if err != nil {
			return err
		}
		return folder.Commit()
	})
}

var kindNames = [2]string{occupiedKind: "photoemission", spectralKind: "A"}

// columnNames has both kinds of each channel.
func (s *Spectra) columnNames() (names []string) {
	for _, channel := range s.Channels {
		for _, kind := range kindNames {
			names = append(names, strings.TrimSuffix(kind+"_"+channel, "_"))
		}
	}
	return names
}

func (s *Spectra) writeTable(folder *output.Folder) error {
	names, places := s.Path.Table(nil)
	var rows [][]float64
	for at, channels := range s.Maps {
		for m := range s.Points {
			row := append(append([]float64{s.Times[at/len(places)]}, places[at%len(places)]...), s.Omega(m))
			for _, kinds := range channels {
				row = append(row, kinds[0][m], kinds[1][m])
			}
			rows = append(rows, row)
		}
	}
	return folder.WriteTable(stem+".csv", slices.Concat([]string{"t"}, names, []string{"omega"}, s.columnNames()), rows)
}

// maxPanels bounds the pulses that the picture shows.
const maxPanels = 6

func (s *Spectra) panels(v View) (panels []chart.Panel) {
	column, points := slices.Index(s.columnNames(), v.Column), len(s.Path.Points)
	first, title := 0, "probe at t = %.4g"
	if v.Change {
		first, title = 1, fmt.Sprintf("probe at t = %%.4g, less that at %.4g", s.Times[0])
	}
	count, largest := min(maxPanels, len(s.Times)-first), 0.0
	for i := range count {
		pulse, m := first+i*(len(s.Times)-first-1)/max(1, count-1), &chart.Map{X: s.Path.Distances(), Y: s.Omegas(), Label: v.Column}
		for point := range points {
			values := slices.Clone(s.Maps[pulse*points+point][column/2][column%2])
			if v.Change {
				floats.Sub(values, s.Maps[point][column/2][column%2])
			}
			m.Z, largest = append(m.Z, values), max(largest, floats.Max(values), -floats.Min(values))
		}
		m.Signed = v.Change || strings.Contains(v.Column, "spin")
		curves := s.Path.Curves(s.Bands)
		for band := range curves {
			curves[band].Dashed = true
		}
		panels = append(panels, chart.Panel{
			Title: strings.TrimSpace(fmt.Sprintf(title, s.Times[pulse]) + " " + s.g.Units.Time), XLabel: "momentum", YLabel: "ω", Map: m, Marks: s.Path.Marks(), Curves: curves,
		})
	}
	for i := range panels { // all have the same colours
		style := figure.Style{Log: v.Log, Min: new(0.0), Max: &largest}
		if v.Log {
			style.Min = new(1e-4 * largest)
		}
		style.Apply(&panels[i])
	}
	return chart.InUnits(s.g.Units, panels...)
}

func (r *Report) String() string {
	return fmt.Sprintf("photoemission at %d points of the %s momentum\nprobe pulses: %d of width %.4g from t = %.4g to %.4g, with a resolution of %.3g\n"+
		"error of the interpolation between k points: %.1g of the weight\n%s\n%v",
		r.Points, r.Momentum, len(r.Times), r.Width, r.Times[0], slices.Max(r.Times), r.Resolution, r.Error, r.Units.Line(), r.Saved)
}
