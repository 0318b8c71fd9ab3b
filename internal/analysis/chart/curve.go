package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Curve is a line, or points. A value that is not finite leaves a gap.
type Curve struct {
	Label          string // for the legend; may be empty
	X, Y           []float64
	Errors         []float64 // of each Y; may be nil
	Dashed, Points bool
	Marked         bool // the line has its points too
	Guide          bool // a thin grey line to read the others against
}

// colours stay distinct for colour-blind readers (Okabe and Ito).
var colours = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {200, 190, 40, 255},
}

// MaxCurves is the number of curves that a panel tells apart by colour.
const MaxCurves = 8

// buckets is about the number of pixels across the axes.
const buckets = 500

func finite(v float64) bool { return math.Abs(v) < 1e300 }

// thin keeps the ends of a long line and, of each of its buckets, the lowest and the highest value.
// So no peak is lost, and a fast oscillation shows its envelope and no slow alias. A bucket without a
// finite value leaves a gap.
func thin(x, y []float64) (keptX, keptY []float64) {
	if len(x) <= 2*buckets {
		return x, y
	}
	kept := []int{0}
	for b := range buckets {
		low, high := b*len(x)/buckets, b*len(x)/buckets
		for i := low; i < (b+1)*len(x)/buckets; i++ {
			if finite(y[i]) && (!finite(y[low]) || y[i] < y[low]) {
				low = i
			}
			if finite(y[i]) && (!finite(y[high]) || y[i] > y[high]) {
				high = i
			}
		}
		kept = append(kept, min(low, high), max(low, high))
	}
	for _, i := range slices.Compact(append(kept, len(x)-1)) {
		keptX, keptY = append(keptX, x[i]), append(keptY, y[i])
	}
	return keptX, keptY
}

// stroke is a curve that is ready to be drawn.
type stroke struct {
	Curve
	pieces []plotter.XYs // between the gaps
	floor  float64
	line   draw.LineStyle
}

func (panel Panel) strokes() (strokes []stroke) {
	coloured := 0
	for _, c := range panel.Curves {
		s := stroke{Curve: c, floor: panel.Floor, pieces: c.pieces(panel.Floor), line: draw.LineStyle{Width: 1.3}}
		switch {
		case panel.Map != nil:
			s.line.Color, s.line.Width = color.RGBA{0, 200, 220, 255}, 0.8
		case c.Guide:
			s.line.Color, s.line.Width = color.Gray{Y: 90}, 0.9
		default:
			s.line.Color = panel.colour(coloured)
			coloured++
		}
		if every := 1 + panel.series()/(longestList+1); (coloured-1)%every != 0 && coloured < panel.series() && !c.Guide { // a series needs only some labels
			s.Label = ""
		}
		if c.Dashed {
			s.line.Dashes = []vg.Length{5, 3}
		}
		strokes = append(strokes, s)
	}
	return strokes
}

// longestList is the most curves that are told apart one by one. More are taken for a series.
const longestList = 12

// series is the number of curves that have colours.
func (panel Panel) series() (count int) {
	for _, c := range panel.Curves {
		if !c.Guide {
			count++
		}
	}
	return count
}

// colour is that of a curve. Those of a series go from blue to red.
func (panel Panel) colour(curve int) color.Color {
	if panel.series() <= longestList {
		return colours[curve%len(colours)]
	}
	share := float64(curve) / float64(panel.series()-1)
	return color.RGBA{uint8(213 * share), uint8(114 - 20*share), uint8(178 * (1 - share)), 255}
}

func (c Curve) pieces(floor float64) (pieces []plotter.XYs) {
	x, y := c.X, c.Y
	if !c.Points && slices.IsSorted(x) {
		x, y = thin(x, y)
	}
	var piece plotter.XYs
	for i := range len(x) + 1 {
		if i < len(x) && finite(x[i]) && finite(y[i]) {
			point := plotter.XY{X: x[i], Y: y[i]}
			if floor > 0 {
				point.Y = math.Log10(max(point.Y, floor))
			}
			piece = append(piece, point)
		} else if len(piece) > 0 {
			pieces, piece = append(pieces, piece), nil
		}
	}
	return pieces
}

// DataRange implements plot.DataRanger.
func (s stroke) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = plotter.XYRange(slices.Concat(s.pieces...))
	for i, size := range s.Errors {
		if s.floor == 0 && finite(s.Y[i]+size) {
			yMin, yMax = min(yMin, s.Y[i]-size), max(yMax, s.Y[i]+size)
		}
	}
	return xMin, xMax, yMin, yMax
}

// Plot implements plot.Plotter.
func (s stroke) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, piece := range s.pieces {
		points := make([]vg.Point, len(piece))
		for i, v := range piece {
			points[i] = vg.Point{X: x(v.X), Y: y(v.Y)}
		}
		s.trace(c, points...)
	}
	for i, size := range s.Errors {
		if s.floor == 0 && finite(s.X[i]) && finite(s.Y[i]+size) {
			c.StrokeLines(draw.LineStyle{Color: s.line.Color, Width: 0.8}, clip(c, []vg.Point{{X: x(s.X[i]), Y: y(s.Y[i] - size)}, {X: x(s.X[i]), Y: y(s.Y[i] + size)}})...)
		}
	}
}

// clip cuts off what lies outside the axes, but not a line that runs along one.
func clip(c draw.Canvas, line []vg.Point) [][]vg.Point {
	const slack = 0.01
	c = draw.Crop(c, -slack, slack, -slack, slack)
	return c.ClipLinesXY(line)
}

func (s stroke) trace(c draw.Canvas, points ...vg.Point) {
	if !s.Points && len(points) > 1 {
		c.StrokeLines(s.line, clip(c, points)...)
		if !s.Marked {
			return
		}
	}
	within := draw.Crop(c, -1, 1, -1, 1)
	for _, point := range points {
		within.DrawGlyph(draw.GlyphStyle{Color: s.line.Color, Radius: 2, Shape: draw.CircleGlyph{}}, point)
	}
}

// drawLegend fills rows from the top of the canvas, and returns their height.
func drawLegend(c draw.Canvas, strokes []stroke) (height vg.Length) {
	const sample, gap, row, indent = 18, 4, 12, 30
	style := textStyle(9)
	style.YAlign = text.YCenter
	left := c.Min.X + indent
	x := left
	for _, s := range strokes {
		if s.Label == "" || height > c.Size().Y/3 {
			continue
		}
		label := fit(style, s.Label, c.Max.X-left-sample-gap)
		width := sample + gap + style.Width(label)
		if height == 0 || x+width > c.Max.X {
			x, height = left, height+row
		}
		y := c.Max.Y - height + row/2 + 2
		s.trace(c, vg.Point{X: x, Y: y}, vg.Point{X: x + sample, Y: y})
		c.FillText(style, vg.Point{X: x + sample + gap, Y: y}, label)
		x += width + 3*gap
	}
	return height
}
