// Package chart draws figures of one or more panels.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Panel is one pair of axes, with curves, a map, or curves over a map.
type Panel struct {
	Title, XLabel, YLabel string
	Curves                []Curve
	Map                   *Map
}

// Curve is a line, or points. A value that is not finite leaves a gap.
type Curve struct {
	Label          string // for the legend; may be empty
	X, Y           []float64
	Dashed, Points bool
}

// Map is a colour map of Z[ix][iy] on ascending coordinates.
type Map struct {
	X, Y []float64
	Z    [][]float64
}

// grid adapts a Map to the plotter.
type grid struct{ m *Map }

func (g grid) Dims() (int, int)   { return len(g.m.X), len(g.m.Y) }
func (g grid) Z(x, y int) float64 { return g.m.Z[x][y] }
func (g grid) X(x int) float64    { return g.m.X[x] }
func (g grid) Y(y int) float64    { return g.m.Y[y] }

// colours stay distinct for colour-blind readers (Okabe and Ito).
var colours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}}

// PNG draws the panels, two to a row.
func PNG(panels ...Panel) ([]byte, error) {
	columns := min(2, len(panels))
	rows := (len(panels) + 1) / 2
	image := vgimg.NewWith(vgimg.UseWH(vg.Length(columns)*5.5*vg.Inch, vg.Length(rows)*4*vg.Inch), vgimg.UseDPI(110))
	tiles := draw.Tiles{Rows: rows, Cols: columns, PadX: 16, PadY: 16, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 16}
	for i, panel := range panels {
		p, err := panel.plot()
		if err != nil {
			return nil, fmt.Errorf("the plot %q: %w", panel.Title, err)
		}
		p.Draw(tiles.At(draw.New(image), i%columns, i/columns))
	}
	var data bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(&data)
	return data.Bytes(), err
}

func (panel Panel) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text, p.Legend.Top = panel.Title, panel.XLabel, panel.YLabel, true
	for _, f := range []*font.Font{&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font} {
		f.Variant = "Sans"
	}
	p.Legend.TextStyle.Font.Size = 9
	if m := panel.Map; m != nil && len(m.X) > 1 && len(m.Y) > 1 {
		heat := plotter.NewHeatMap(grid{m}, moreland.ExtendedBlackBody().Palette(255))
		if !(heat.Max > heat.Min) || math.IsInf(heat.Max-heat.Min, 0) {
			heat.Min, heat.Max = 0, 1
		}
		heat.Rasterized, p.Legend.TextStyle.Color = true, color.White
		p.Title.Text += fmt.Sprintf(" (black %.2g, white %.2g)", heat.Min, heat.Max)
		p.Add(heat)
	}
	labelled := 0
	for i, c := range panel.Curves {
		colour := colours[i%len(colours)]
		if panel.Map != nil {
			colour = color.RGBA{80, 255, 255, 255}
		}
		if err := c.addTo(p, colour); err != nil {
			return nil, err
		}
		if c.Label != "" {
			labelled++
		}
	}
	if panel.Map == nil { // keep the curves from under the legend
		p.Y.Max += (p.Y.Max - p.Y.Min) * 0.06 * float64(labelled)
	}
	return p, nil
}

func (c Curve) addTo(p *plot.Plot, colour color.Color) error {
	var piece plotter.XYs
	for i := 0; i <= len(c.X); i++ {
		if i < len(c.X) && math.Abs(c.X[i])+math.Abs(c.Y[i]) < 1e300 {
			piece = append(piece, plotter.XY{X: c.X[i], Y: c.Y[i]})
			continue
		}
		if len(piece) == 0 {
			continue
		}
		line, points, err := plotter.NewLinePoints(piece)
		if err != nil {
			return err
		}
		line.Color, line.Width, points.Color, points.Shape, points.Radius = colour, 1.3, colour, draw.CircleGlyph{}, 2
		if c.Dashed {
			line.Dashes = []vg.Length{5, 3}
		}
		var shown interface {
			plot.Plotter
			plot.Thumbnailer
		} = line
		if c.Points {
			shown = points
		}
		if p.Add(shown); c.Label != "" {
			p.Legend.Add(c.Label, shown)
		}
		piece, c.Label = nil, ""
	}
	return nil
}
