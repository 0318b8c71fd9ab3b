package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// scale gives the values of a Map their colours.
type scale struct {
	label     string
	floor     float64
	low, high float64       // of the values, or of their logarithms
	palette   color.Palette // the shades, then that of no value
}

func newScale(m *Map) *scale {
	r := &scale{label: m.Label, floor: m.Floor}
	r.low, r.high = m.extremes(r.level)
	colours, shown := moreland.ExtendedBlackBody(), m.Range
	if m.Floor > 0 {
		shown = shown.logarithm()
	}
	r.low, r.high = shown.limit(r.low, r.high)
	if m.Signed {
		colours, r.high = moreland.SmoothBlueRed(), max(-r.low, r.high)
		if shown != (Range{}) && finite(shown.High) {
			r.high = shown.High
		}
		r.low = -r.high
	}
	r.low, r.high = widened(r.low, r.high)
	colours.SetMax(1)
	r.palette = append(colours.Palette(shades).Colors(), color.Gray{Y: 150})
	return r
}

func (r *scale) level(z float64) float64 {
	if r.floor > 0 {
		return math.Log10(max(z, r.floor))
	}
	return z
}

// share is the place of a value on the colour bar, from 0 to 1.
func (r *scale) share(z float64) float64 { return min(1, max(0, (r.level(z)-r.low)/(r.high-r.low))) }

// shade is the index of a share in the palette.
func shade(share float64) uint8 {
	if !finite(share) {
		return shades
	}
	return uint8(min(shades-1, shades*share))
}

// drawBar puts the colour bar at the right of a canvas, as high as the axes, and returns its width.
func (r *scale) drawBar(c, axes draw.Canvas) (width vg.Length) {
	const gap, thickness, tick = 10, 10, 3
	style, marks := textStyle(10), ticks{}.Ticks(r.low, r.high)
	style.YAlign = text.YCenter
	if r.floor > 0 {
		marks = powers(r.low, r.high)
	}
	for _, mark := range marks {
		width = max(width, style.Width(mark.Label))
	}
	width += gap + thickness + 2*tick
	if r.label != "" {
		width += 12
		label := textStyle(12)
		label.Rotation, label.XAlign = math.Pi/2, text.XCenter
		c.FillText(label, vg.Point{X: c.Max.X + 6, Y: axes.Center().Y}, printable(r.label))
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
