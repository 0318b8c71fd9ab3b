// Package chart draws figures of one or more panels.
package chart

import (
	"image"
	"image/color"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Panel is one pair of axes, with curves, a map, or curves over a map.
type Panel struct {
	Title, XLabel, YLabel string
	Curves                []Curve
	Map                   *Map
	Marks                 []Mark // if there are any, they are the ticks of the x axis

	// Floor, if above 0, makes the y axis logarithmic. Smaller values are drawn at it.
	Floor float64
	// X and Y, unless they are zero, are the ranges of the axes. A bound that is NaN follows the data.
	X, Y Range
}

// Range is the part of an axis that is shown.
type Range struct{ Low, High float64 }

// limit replaces the bounds of the data by those that the range has.
func (r Range) limit(low, high float64) (float64, float64) {
	if r == (Range{}) {
		return low, high
	}
	if finite(r.Low) {
		low = r.Low
	}
	if finite(r.High) {
		high = r.High
	}
	return widened(low, high)
}

// logarithm is the range of a logarithmic axis.
func (r Range) logarithm() Range {
	if r == (Range{}) {
		return r
	}
	return Range{math.Log10(r.Low), math.Log10(r.High)}
}

// Mark is a named place on an axis.
type Mark struct {
	X     float64
	Label string
}

const (
	panelWidth  = 5.5 * vg.Inch
	panelHeight = 4 * vg.Inch

	screenDPI, printDPI = 110, 330
)

// rasterise draws the panels as a PNG file, two or three to a row.
func rasterise(dpi int, panels []Panel) ([]byte, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(size(panels)), vgimg.UseDPI(dpi))
	drawAll(draw.New(canvas), panels)
	return encode(canvas.Image().(*image.RGBA))
}

// Writer stores a file.
type Writer = func(name string, data []byte) error

// Save writes stem.svg and stem.png, and returns the former.
func Save(write Writer, stem string, panels ...Panel) (svg []byte, err error) {
	return save(write, stem, screenDPI, panels)
}

// Print is Save with the resolution that a journal asks for.
func Print(write Writer, stem string, panels ...Panel) error {
	_, err := save(write, stem, printDPI, panels)
	return err
}

func save(write Writer, stem string, dpi int, panels []Panel) (svg []byte, err error) {
	picture, err := rasterise(dpi, panels)
	if err == nil {
		svg, err = SVG(panels...)
	}
	if err == nil {
		err = write(stem+".svg", svg)
	}
	if err == nil {
		err = write(stem+".png", picture)
	}
	return svg, err
}

func tiles(panels []Panel) draw.Tiles {
	across := max(1, min(2, len(panels)))
	if len(panels) == 3 || len(panels) > 4 {
		across = 3
	}
	return draw.Tiles{Rows: (len(panels) + across - 1) / across, Cols: across, PadX: 20, PadY: 16, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 16}
}

func size(panels []Panel) (width, height vg.Length) {
	t := tiles(panels)
	return vg.Length(t.Cols) * panelWidth, vg.Length(t.Rows) * panelHeight
}

func drawAll(c draw.Canvas, panels []Panel) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	t := tiles(panels)
	for i, panel := range panels {
		panel.draw(t.At(c, i%t.Cols, i/t.Cols))
	}
}

// draw stacks the title, the legend and the axes, so that none hides another.
func (panel Panel) draw(c draw.Canvas) {
	title := textStyle(12)
	title.XAlign, title.YAlign = text.XCenter, text.YTop
	c.FillText(title, vg.Point{X: c.Center().X, Y: c.Max.Y}, fit(title, panel.Title, c.Size().X))
	c.Max.Y -= 18

	p := newPlot(panel.XLabel, panel.YLabel)
	strokes := panel.strokes()
	c.Max.Y -= drawLegend(c, strokes)
	var colours *scale
	m := panel.Map
	switch {
	case m != nil && m.Dots != nil:
		colours = newScale(m)
		p.Add(newDots(m, colours))
	case m != nil && len(m.X) > 0 && len(m.Y) > 0:
		colours = newScale(m)
		p.Add(&raster{m, colours})
		p.X.Padding, p.Y.Padding, p.Y.Tick.Marker = 0, 0, ticks{whole: whole(m.Y)}
	}
	if colours != nil {
		panel.X, panel.Y = Range{p.X.Min, p.X.Max}, Range{p.Y.Min, p.Y.Max} // whatever curves lie over the map
	}
	for _, s := range strokes {
		p.Add(s)
	}
	addMarks(p, panel.Marks)
	widen(&p.X)
	p.X.Min, p.X.Max = panel.X.limit(p.X.Min, p.X.Max)
	if panel.Floor > 0 {
		decades(&p.Y, panel.Floor, panel.Y.logarithm())
	} else {
		widen(&p.Y)
		margin := 0.04 * (p.Y.Max - p.Y.Min)
		p.Y.Min, p.Y.Max = panel.Y.limit(p.Y.Min-margin, p.Y.Max+margin)
	}
	if colours != nil {
		c.Max.X -= colours.drawBar(c, p.DataCanvas(c))
		if panel.Map.Dots != nil {
			keepShape(p, p.DataCanvas(c))
		}
	}
	p.Draw(c)
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	for axis, label := range map[*plot.Axis]string{&p.X: xLabel, &p.Y: yLabel} {
		axis.Label.Text, axis.Tick.Marker, axis.Label.Padding = printable(label), ticks{}, 3
		axis.Label.TextStyle.Font.Variant, axis.Tick.Label.Font.Variant = "Sans", "Sans"
	}
	return p
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: font.Font{Typeface: plot.DefaultFont.Typeface, Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// printable replaces what XML does not allow, and what would start another line.
func printable(label string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, label)
}

// fit cuts the middle out of a label that is too wide: paths differ at their ends.
func fit(style text.Style, label string, width vg.Length) string {
	runes := []rune(printable(label))
	label = string(runes)
	for keep := min(len(runes)/2, 60); keep > 0 && style.Width(label) > width; keep-- {
		label = string(runes[:keep]) + "…" + string(runes[len(runes)-keep:])
	}
	return label
}
