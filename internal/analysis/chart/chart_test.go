package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// labels returns the texts of a figure, which must be sound XML.
func labels(t *testing.T, panels ...Panel) (texts []string) {
	t.Helper()
	decoder := xml.NewDecoder(bytes.NewReader(Must(SVG(panels...))))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok && strings.TrimSpace(string(data)) != "" {
			texts = append(texts, string(data))
		}
	}
}

func TestThinningKeepsPeaksEndsAndGaps(t *testing.T) {
	x, y := make([]float64, 30001), make([]float64, 30001)
	for i := range x {
		x[i], y[i] = float64(i), math.Sin(float64(i))
		if i > 20000 && i < 21000 {
			y[i] = math.NaN()
		}
	}
	y[12345], y[12346], y[19999] = 7, -5, 3
	pieces := Curve{X: x, Y: y}.pieces(0)
	points := slices.Concat(pieces...)
	if len(pieces) != 2 || len(points) > 2*buckets+2 {
		t.Fatalf("%d pieces with %d points", len(pieces), len(points))
	}
	kept := map[float64]float64{}
	for _, p := range points {
		kept[p.X] = p.Y
	}
	for _, i := range []int{0, 12345, 12346, 19999, 30000} {
		if v, ok := kept[x[i]]; !ok || v != y[i] {
			t.Errorf("point %d is lost", i)
		}
	}
}

func TestAxesAreLabelledForAnyData(t *testing.T) {
	line := func(y ...float64) []Curve { return []Curve{{X: []float64{0, 1, 2}[:len(y)], Y: y}} }
	for want, panel := range map[string]Panel{
		"4.02":        {Curves: line(4, 4+1e-15)},
		"4.000000002": {Curves: line(4, 4+1e-8)},
		"2e-17":       {Curves: line(0, 1e-16)},
		"2e+250":      {Curves: line(0, 1e251, math.Inf(1))},
		"0.4":         {Curves: line(math.NaN())},
		"1e-16":       {Curves: line(0, 1e-3, -1), Floor: 1e-16},
		"1e-9":        {Floor: 1e-9},
		"-30":         {Map: &Map{X: []float64{0}, Y: []float64{1, 2}, Z: [][]float64{{math.NaN(), 30}}, Signed: true}},
		"<b> & text":  {Curves: []Curve{{Label: "<b>\x00&\ntext"}}},
	} {
		if got := labels(t, panel); !slices.Contains(got, want) {
			t.Errorf("no label %q in %q", want, got)
		}
		Must(png.Decode(bytes.NewReader(Must(rasterise(screenDPI, []Panel{panel})))))
	}
}

func TestMapPutsEachValueAtItsCoordinates(t *testing.T) {
	// The cells end at x = -0.5, 0.5, 3 and 7.
	m := &Map{X: []float64{0, 1, 5}, Y: []float64{1, 2}, Z: [][]float64{{0, 1}, {2, math.NaN()}, {3, 4}}}
	picture := (&raster{m, newScale(m)}).image()
	for _, c := range []struct{ x, y, shade float64 }{{0.4, 1, 0}, {0.4, 2, 63}, {0.6, 1, 127}, {2.9, 2, shades}, {3.1, 1, 191}, {6.9, 2, 254}} {
		Near(t, "the shade", float64(picture.ColorIndexAt(int((c.x+0.5)/7.5*mapWidth), int((2.5-c.y)/2*mapHeight))), c.shade, 0)
	}
}

func TestPNGHasEveryPixel(t *testing.T) {
	want := image.NewRGBA(image.Rect(0, 0, 7, 5))
	for i := range want.Pix {
		want.Pix[i] = max(byte(i%56*i%56*37), byte(i%4/3*255))
	}
	got := Must(png.Decode(bytes.NewReader(Must(encode(want))))).(*image.RGBA)
	if !bytes.Equal(got.Pix, want.Pix) {
		t.Error(got.Pix)
	}
}
