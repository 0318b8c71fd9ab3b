package chart

import (
	"image"
	"math"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Map is a colour map of Z[ix][iy] on ascending coordinates. A value that is not finite is grey.
type Map struct {
	X, Y   []float64
	Z      [][]float64
	Label  string // of the colour bar; may be empty
	Signed bool   // blue below 0 and red above

	Dots  [][3]float64 // x, y and the value of points that lie on no grid, in place of X, Y and Z. Both axes have one scale
	Floor float64      // if above 0, it makes the colours logarithmic, and smaller values have its colour
	Range Range        // of the colours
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
	*scale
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
						sum, count = sum+r.share(z), count+1
					}
				}
			}
			picture.SetColorIndex(px, mapHeight-1-py, shade(sum/count))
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

// SignIfMixed makes the map Signed if it has sizeable values of both signs, and returns it.
func (m *Map) SignIfMixed() *Map {
	low, high := m.extremes(func(z float64) float64 { return z })
	m.Signed = min(-low, high) > 0.05*max(-low, high)
	return m
}

// extremes returns the least and the largest of a function of the finite values.
func (m *Map) extremes(level func(float64) float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	include := func(z float64) {
		if finite(z) {
			low, high = min(low, level(z)), max(high, level(z))
		}
	}
	for _, column := range m.Z {
		for _, z := range column {
			include(z)
		}
	}
	for _, dot := range m.Dots {
		include(dot[2])
	}
	return low, high
}
