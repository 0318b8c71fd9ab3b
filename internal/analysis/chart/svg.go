package chart

import (
	"fmt"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// measuring is a canvas that notes the width of each text.
type measuring struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (m *measuring) FillString(face font.Face, at vg.Point, text string) {
	m.widths = append(m.widths, face.Width(text))
	m.Canvas.FillString(face, at, text)
}

// mend corrects what the canvas writes.
var mend = strings.NewReplacer(
	`"font-family:Liberation Sans`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif`, // few machines have the first
	`"data:image/jpg`, `"data:image/png`,
	`<image `, `<image preserveAspectRatio="none" `, // or a map would shrink away from its axes
)

// SVG draws the panels. The text starts at the element svg, so it may also stand in a web page.
func SVG(panels ...Panel) ([]byte, error) {
	image := &measuring{Canvas: vgsvg.New(size(panels))}
	drawAll(draw.New(image), panels)
	var data strings.Builder
	if _, err := image.WriteTo(&data); err != nil {
		return nil, err
	}
	_, element, _ := strings.Cut(data.String(), "<svg")
	parts := strings.Split(mend.Replace(element), "<text ")
	svg := []byte("<svg" + parts[0])
	for i, part := range parts[1:] { // a label keeps its width in any font
		svg = fmt.Appendf(svg, `<text textLength="%.4g" lengthAdjust="spacingAndGlyphs" %s`, image.widths[i].Points(), part)
	}
	return svg, nil
}
