//go:build integration

package vxc

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// spinDensities runs a stepper, and returns the density of the spin up at each step and site, and the last of its own columns.
func spinDensities(t *testing.T, m *model.Model, grid contour.Grid, s propagate.Stepper) (rows [][]float64, extra []float64) {
	r := propagate.Run{Model: m, Grid: grid, Stepper: s, SkipKick: true, Observers: []propagate.Observer{propagate.ObserverFunc(func(s *propagate.Slice) error {
		row := make([]float64, m.Sites())
		for i := range row {
			row[i] = real(s.Density.At(i, i)) / 2
			if s.Spin.Data != nil {
				row[i] += real(s.Spin.At(i, i)) / 2
			}
		}
		rows, extra = append(rows, row), append(extra[:0], s.Extra...)
		return nil
	})}}
	if err := r.Execute(t.Context()); err != nil {
		t.Fatal(err)
	}
	return rows, extra
}

// With -v this prints the errors of docs/matrix-product.md: the largest one of a spin's density up to t = 10, over its largest exact change.
func TestIntegrationMatrixProductMeetsItsTargets(t *testing.T) {
	for _, c := range []struct {
		sites, bond int
		us          []float64
		drives      []string
		target      float64
	}{
		{8, 64, []float64{2, 4, 8}, []string{"quench", "pulse"}, 0.01},
		{12, 128, []float64{4, 8}, []string{"quench", "pulse"}, 0.005},
		{8, 128, []float64{4, 8}, []string{"peierls", "neel"}, 0.03},
	} {
		for at := range len(c.us) * len(c.drives) {
			u, drive := c.us[at/len(c.drives)], c.drives[at%len(c.drives)]
			if c.sites > 8 && at > 0 && !testing.Verbose() { // each takes minutes to diagonalise
				continue
			}
			t.Run(fmt.Sprintf("%d sites, U = %g, %s", c.sites, u, drive), func(t *testing.T) {
				t.Parallel()
				m, grid := chain(c.sites, u, drive), upTo(10, 0.1)
				initial := halfFilled(m)
				if drive == "neel" {
					initial = model.Initial{Up: []float64{1, 0, 1, 0, 1, 0, 1, 0}, Down: []float64{0, 1, 0, 1, 0, 1, 0, 1}}
				}
				got, extra := spinDensities(t, m, grid, Must(New(m, initial, grid, MatrixProduct{BondDimension: c.bond}, Options{Threads: 1})))
				want, _ := spinDensities(t, m, grid, Must(exact.New(m, initial, grid, exact.Options{Threads: 1})))
				t.Logf("%s: error %.2g, discarded weight %.2g", t.Name(), largestError(got, want), extra[1])
				Below(t, "error", largestError(got, want), c.target)
			})
		}
	}
}

func TestIntegrationMatrixProductColumn(t *testing.T) {
	for _, u := range []float64{4, 8} {
		m, grid, sampling := chain(8, u, "pulse"), upTo(10, 0.1), propagate.Sampling{From: []int{0}}
		trace := Record(t, m, grid, Must(New(m, halfFilled(m), grid, MatrixProduct{BondDimension: 64}, Options{Sampling: sampling})))
		want, _, err := exact.Green(t.Context(), m, halfFilled(m), grid, model.Both, 0, exact.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wrong := 0.0
		for k, s := range along(trace, contour.Lesser) {
			wrong = max(wrong, linalg.Distance(s.G.Data[3*8:][:8], want[k].Data[3*8:][:8]))
		}
		wrong /= cmplx.Abs(want[0].At(3, 3))
		t.Logf("U = %g: %.2g", u, wrong)
		Below(t, "the column of the driven site", wrong, 0.02)
	}
}

// The change of the field of 12 sites under a pulse at their end is added to the static field of 40, which takes only their ground state.
func TestIntegrationMatrixProductFieldReplaysOnALongerChain(t *testing.T) {
	const short, long, points = 12, 40, 6
	pulsed := func(sites int) *model.Model {
		return Must(model.New(model.Spec{Shape: []int{sites}, Hopping: 1, U: []float64{4}, Drives: []model.Drive{
			{Term: model.OnSite, Sites: []int{0}, Value: func(t float64) float64 { return 4 * math.Pow(math.Sin(math.Pi*min(t/3, 1)), 2) }},
		}}))
	}
	field, grid, m := MatrixProduct{BondDimension: 64}, upTo(5, 0.05), pulsed(long)
	small := run(t, pulsed(short), halfFilled(pulsed(short)), grid, field, propagate.Sampling{EqualTime: true}).Samples
	static := run(t, m, halfFilled(m), upTo(0, 0.05), field, propagate.Sampling{EqualTime: true}).Samples[0]
	timesMinusI(static.G.Data)
	replay := Custom{Density: static.G, Product: func(f contour.Matrix, p *Point) {
		copy(f.Data, static.F.Data)
		first := min(max(0, int(p.Time/grid.Dt)+1-points/2), len(small)-points)
		for k, weight := range stencil.Interpolation(points, p.Time/grid.Dt-float64(first)) {
			for at, v := range small[first+k].F.Data {
				f.Data[at%short+at/short*long] += linalg.Scaled(weight, v-small[0].F.Data[at])
			}
		}
	}}
	want, _ := spinDensities(t, m, grid, Must(New(m, halfFilled(m), grid, field, Options{})))
	for _, c := range []struct {
		field Field
		most  float64
	}{{replay, 0.1}, {Exchange{}, math.Inf(1)}} {
		got, _ := spinDensities(t, m, grid, Must(New(m, halfFilled(m), grid, c.field, Options{})))
		t.Logf("%T: %.2g up to t = 3, and %.2g up to 5", c.field, largestError(got[:61], want[:61]), largestError(got, want))
		Below(t, "the error", largestError(got, want), c.most)
	}
}

// largestError is that of a density, over the largest change of one.
func largestError(got, want [][]float64) float64 {
	var wrong, response float64
	for step, row := range want {
		for i, n := range row {
			wrong, response = max(wrong, math.Abs(got[step][i]-n)), max(response, math.Abs(n-want[0][i]))
		}
	}
	return wrong / response
}
