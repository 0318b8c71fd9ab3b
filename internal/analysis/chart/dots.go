package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// dots draws the Dots of a Map: a few as discs, and many as the cells around them.
type dots struct {
	*Map
	*scale
	spacing float64 // between nearest neighbours
}

const maxDiscs = 400

func newDots(m *Map, colours *scale) *dots {
	d := &dots{m, colours, math.Inf(1)}
	for _, from := range m.Dots[:min(len(m.Dots), maxDiscs)] {
		for _, to := range m.Dots {
			if distance := math.Hypot(from[0]-to[0], from[1]-to[1]); distance > 1e-9 {
				d.spacing = min(d.spacing, distance)
			}
		}
	}
	if !finite(d.spacing) {
		d.spacing = 1
	}
	return d
}

// DataRange implements plot.DataRanger.
func (d *dots) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, dot := range d.Dots {
		xMin, xMax, yMin, yMax = min(xMin, dot[0]), max(xMax, dot[0]), min(yMin, dot[1]), max(yMax, dot[1])
	}
	margin := 0.6 * d.spacing
	return xMin - margin, xMax + margin, yMin - margin, yMax + margin
}

// Plot implements plot.Plotter.
func (d *dots) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	if len(d.Dots) > maxDiscs {
		xMin, xMax, yMin, yMax := d.DataRange()
		c.DrawImage(vg.Rectangle{Min: vg.Point{X: x(xMin), Y: y(yMin)}, Max: vg.Point{X: x(xMax), Y: y(yMax)}}, d.cells())
		return
	}
	radius := 0.46 * (x(d.spacing) - x(0))
	for _, dot := range d.Dots {
		at := vg.Point{X: x(dot[0]), Y: y(dot[1])}
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: d.palette[shade(d.share(dot[2]))], Radius: radius, Shape: draw.CircleGlyph{}}, at)
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.Gray{Y: 90}, Radius: radius, Shape: draw.RingGlyph{}}, at)
	}
}

// cells gives each pixel the colour of the nearest dot, if one is near.
func (d *dots) cells() image.Image {
	const pixels = 600
	xMin, xMax, yMin, yMax := d.DataRange()
	size := max(xMax-xMin, yMax-yMin) / pixels
	width, height, reach := 1+int((xMax-xMin)/size), 1+int((yMax-yMin)/size), max(1, 0.75*d.spacing/size)
	picture, nearest := image.NewNRGBA(image.Rect(0, 0, width, height)), slices.Repeat([]float64{reach}, width*height)
	for _, dot := range d.Dots {
		across, down, colour := (dot[0]-xMin)/size, (yMax-dot[1])/size, d.palette[shade(d.share(dot[2]))]
		for px := max(0, int(across-reach)); px <= min(width-1, int(across+reach)); px++ {
			for py := max(0, int(down-reach)); py <= min(height-1, int(down+reach)); py++ {
				if distance := math.Hypot(float64(px)+0.5-across, float64(py)+0.5-down); distance < nearest[px+py*width] {
					nearest[px+py*width] = distance
					picture.Set(px, py, colour)
				}
			}
		}
	}
	return picture
}

// keepShape widens one axis, so that both have the same scale on the canvas of the data.
func keepShape(p *plot.Plot, c draw.Canvas) {
	width, height := float64(c.Size().X), float64(c.Size().Y)
	unit := max((p.X.Max-p.X.Min)/width, (p.Y.Max-p.Y.Min)/height)
	x, y := (p.X.Min+p.X.Max)/2, (p.Y.Min+p.Y.Max)/2
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x-unit*width/2, x+unit*width/2, y-unit*height/2, y+unit*height/2
}
