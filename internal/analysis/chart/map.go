package chart

import (
	"image"
	"image/color"
	"math"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Map is a colour map of Z[ix][iy] on ascending coordinates. A value that is not finite is grey.
type Map struct {
	X, Y   []float64
	Z      [][]float64
	Label  string // of the colour bar; may be empty
	Signed bool   // blue below 0 and red above
}

// The pixels of a map, which are about those of the axes in a PNG, and its colours.
const (
	mapWidth, mapHeight = 480, 340
	shades              = 255
)

// raster draws a Map. Each value fills the cell around its coordinates, and a pixel is the mean
// of the cells that it covers.
type raster struct {
	*Map
	low, high float64
	palette   color.Palette // the shades, then that of no value
}

func newRaster(m *Map) *raster {
	r := &raster{Map: m, low: math.Inf(1), high: math.Inf(-1)}
	for _, column := range m.Z {
		for _, z := range column {
			if finite(z) {
				r.low, r.high = min(r.low, z), max(r.high, z)
			}
		}
	}
	scale := moreland.ExtendedBlackBody()
	if m.Signed {
		scale, r.high = moreland.SmoothBlueRed(), max(-r.low, r.high)
		r.low = -r.high
	}
	r.low, r.high = widened(r.low, r.high)
	scale.SetMax(1)
	r.palette = append(scale.Palette(shades).Colors(), color.Gray{Y: 150})
	return r
}

// edges bound the cells around some coordinates.
func edges(centres []float64) []float64 {
	n := len(centres)
	if n == 1 {
		return []float64{centres[0] - 0.5, centres[0] + 0.5}
	}
	e := make([]float64, n+1)
	for i := 1; i < n; i++ {
		e[i] = (centres[i-1] + centres[i]) / 2
	}
	e[0], e[n] = 2*centres[0]-e[1], 2*centres[n-1]-e[n-1]
	return e
}

// cover returns the cells whose centres lie in each pixel, or else the one under its middle.
func cover(centres []float64, pixels int) (spans [][2]int) {
	e := edges(centres)
	at := func(pixel float64) float64 { return e[0] + (e[len(centres)]-e[0])*pixel/float64(pixels) }
	for p := range pixels {
		from, to := sort.SearchFloat64s(centres, at(float64(p))), sort.SearchFloat64s(centres, at(float64(p+1)))
		if from >= to {
			from = sort.SearchFloat64s(e[1:len(centres)], at(float64(p)+0.5))
			to = from + 1
		}
		spans = append(spans, [2]int{from, to})
	}
	return spans
}

// DataRange implements plot.DataRanger.
func (r *raster) DataRange() (xMin, xMax, yMin, yMax float64) {
	x, y := edges(r.X), edges(r.Y)
	return x[0], x[len(r.X)], y[0], y[len(r.Y)]
}

func (r *raster) image() *image.Paletted {
	picture := image.NewPaletted(image.Rect(0, 0, mapWidth, mapHeight), r.palette)
	rows := cover(r.Y, mapHeight)
	for px, xs := range cover(r.X, mapWidth) {
		for py, ys := range rows {
			var sum, count float64
			for _, column := range r.Z[xs[0]:xs[1]] {
				for _, z := range column[ys[0]:ys[1]] {
					if finite(z) {
						sum, count = sum+(z-r.low)/(r.high-r.low), count+1
					}
				}
			}
			shade := uint8(shades)
			if count > 0 {
				shade = uint8(min(shades-1, shades*sum/count))
			}
			picture.SetColorIndex(px, mapHeight-1-py, shade)
		}
	}
	return picture
}

// Plot implements plot.Plotter.
func (r *raster) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	xMin, xMax, yMin, yMax := r.DataRange()
	c.DrawImage(vg.Rectangle{Min: vg.Point{X: x(xMin), Y: y(yMin)}, Max: vg.Point{X: x(xMax), Y: y(yMax)}}, r.image())
}

// drawBar puts the colour bar at the right of a canvas, as high as the axes, and returns its width.
func (r *raster) drawBar(c, axes draw.Canvas) (width vg.Length) {
	const gap, thickness, tick = 10, 10, 3
	style, marks := textStyle(10), ticks{}.Ticks(r.low, r.high)
	style.YAlign = text.YCenter
	for _, mark := range marks {
		width = max(width, style.Width(mark.Label))
	}
	width += gap + thickness + 2*tick
	if r.Label != "" {
		width += 12
		label := textStyle(12)
		label.Rotation, label.XAlign = math.Pi/2, text.XCenter
		c.FillText(label, vg.Point{X: c.Max.X + 6, Y: axes.Center().Y}, printable(r.Label))
	}
	bar := vg.Rectangle{Min: vg.Point{X: c.Max.X - width + gap, Y: axes.Min.Y}, Max: vg.Point{X: c.Max.X - width + gap + thickness, Y: axes.Max.Y}}
	picture := image.NewPaletted(image.Rect(0, 0, thickness, shades), r.palette)
	for i := range picture.Pix {
		picture.Pix[i] = uint8(shades - 1 - i/thickness)
	}
	c.DrawImage(bar, picture)
	outline := draw.LineStyle{Color: color.Black, Width: 0.5}
	c.SetLineStyle(outline)
	c.Stroke(bar.Path())
	for _, mark := range marks {
		y := bar.Min.Y + bar.Size().Y*vg.Length((mark.Value-r.low)/(r.high-r.low))
		c.StrokeLine2(outline, bar.Max.X, y, bar.Max.X+tick, y)
		c.FillText(style, vg.Point{X: bar.Max.X + 2*tick, Y: y}, mark.Label)
	}
	return width
}
