package chart

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// Fast oscillations over 30,000 steps are the dearest panel of a report.
func BenchmarkSaveLongCurves(b *testing.B) {
	panel, stem := Panel{}, filepath.Join(b.TempDir(), "long")
	for k := range MaxCurves {
		c := Curve{}
		for i := range 30001 {
			c.X, c.Y = append(c.X, float64(i)), append(c.Y, math.Sin(float64(i*(k+1))/10))
		}
		panel.Curves = append(panel.Curves, c)
	}
	for b.Loop() {
		Must(Save(func(path string, data []byte) error { return os.WriteFile(path, data, 0o666) }, stem, panel))
	}
}
