package report

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/job"
)

// addGreen shows the two-time functions and their spectrum, or says why not.
func (b *builder) addGreen(ctx context.Context) {
	s := b.section("green", "Green functions")
	// Each part opens G for itself unless it is stored: one that was cut short may leave it between two steps.
	var g *green.Function
	for _, part := range []struct {
		name string
		add  func(context.Context, *section, *green.Function) error
	}{{"|G(t,t')|", b.addTwoTimeMaps}, {"The spectrum", addSpectrum}} {
		var err error
		if g == nil || g.History == nil {
			g, err = job.OpenGreen(b.dir, job.Options{Threads: b.options.Threads, Warn: func(text string) { b.warn(errors.New(text)) }})
			if err != nil {
				s.note("G(t,t') and its spectrum are not shown: %v.", err)
				return
			}
		}
		limited, cancel := ctx, func() {}
		if g.History == nil || g.Decays {
			limited, cancel = context.WithTimeout(ctx, b.options.Recompute)
		}
		err = part.add(limited, s, g)
		switch {
		case err != nil && limited.Err() != nil:
			s.note("%s is not shown: the run has not stored all of G, and computing it takes more than the %v that --recompute allows.", part.name, b.options.Recompute)
		case err != nil:
			s.note("%s is not shown: %v.", part.name, err)
		}
		cancel()
	}
	s.note("G is from %s, up to t = %.10g.", g.Origin, g.Grid.Time(g.Grid.Steps))
}

// The number of times along an axis of a two-time map, and the work that is planned for each second of
// Options.Recompute.
const (
	mostTimes, fewestTimes = 200, 25
	flopsPerSecond         = 1.5e9
)

// mapColumns returns a square grid of times, as fine as the work allows.
func mapColumns(g *green.Function, flops float64) (columns []green.Column, stride int) {
	for times := mostTimes; ; times = times * 2 / 3 {
		columns, stride = nil, (g.Grid.Steps-g.First)/times+1
		for prime := g.First; prime <= g.Grid.Steps; prime += stride {
			columns = append(columns, green.Column{Prime: prime, Last: min(g.Grid.Steps, prime+g.Reach())})
		}
		if times <= fewestTimes || g.Flops == nil || g.Flops(columns) <= flops {
			return columns, stride
		}
	}
}

func (b *builder) addTwoTimeMaps(ctx context.Context, s *section, g *green.Function) error {
	columns, stride := mapColumns(g, flopsPerSecond*b.options.Recompute.Seconds())
	n, diagonals := g.Model.Sites(), map[[2]int][2][]complex128{} // of the local G< and G>, for both spins
	err := g.Columns(ctx, columns, stride, func(b green.Block) {
		cell := [2]int{(b.Step - g.First) / stride, (b.Prime - g.First) / stride}
		if diagonals[cell][0] == nil {
			diagonals[cell] = [2][]complex128{make([]complex128, g.Spins*n), make([]complex128, g.Spins*n)}
		}
		for k, block := range [][]complex128{b.Lesser, b.Greater} {
			sum := diagonals[cell][k][b.Line/g.Points()*n:]
			for site := range n {
				sum[site] += block[site*(n+1)]
			}
		}
	})
	if err != nil {
		return err
	}
	caption := fmt.Sprintf("The mean of |G_ii| over sites and spins, at times %.6g apart.", g.Grid.Time(stride))
	if g.Reach() < g.Grid.Steps {
		caption += " The memory window has dropped earlier times, and what is grey."
	}
	for k, kind := range []struct{ name, states, symbol string }{{"green-lesser", "Occupied", "G<"}, {"green-greater", "Empty", "G>"}} {
		m := &chart.Map{Label: "|" + kind.symbol + "|"}
		for _, c := range columns {
			m.X, m.Z = append(m.X, g.Grid.Time(c.Prime)), append(m.Z, slices.Repeat([]float64{math.NaN()}, len(columns)))
		}
		m.Y = m.X
		for cell, pair := range diagonals {
			var mean float64
			for _, v := range pair[k] {
				mean += cmplx.Abs(v) / float64(n*g.Lines())
			}
			m.Z[cell[0]][cell[1]], m.Z[cell[1]][cell[0]] = mean, mean
		}
		s.plot(kind.name, chart.Panel{Title: kind.states + " states: |" + kind.symbol + "(t, t')|", XLabel: "t", YLabel: "t'", Map: m}, caption)
		caption = ""
	}
	return nil
}

func addSpectrum(ctx context.Context, s *section, g *green.Function) error {
	a, err := spectrum.Compute(ctx, g, spectrum.Options{})
	if err == nil {
		err = a.CheckMesh(ctx)
	}
	if err != nil {
		return err
	}
	omegas, direction := a.Omegas(), "back"
	if a.Forward {
		direction = "forward"
	}
	remarks := slices.Concat([]string{fmt.Sprintf("Per orbital and spin, on the scale of H. A sharp level has the width %.3g", a.Resolution().Resolution)}, a.Warnings)
	if g.Caveat != "" && !slices.Contains(remarks, g.Caveat) {
		remarks = append(remarks, g.Caveat)
	}
	// The axis reaches far into the tails, for the sum rules.
	band := a.Support(a.A, 0.005)
	from, _ := slices.BinarySearch(omegas, band.Low-band.Width()/5)
	to, _ := slices.BinarySearch(omegas, band.High+band.Width()/5)
	s.plot("spectrum", chart.Panel{
		Title: fmt.Sprintf("Local spectrum, looking %s from t = %.6g", direction, a.Time), XLabel: "ω", YLabel: "A(ω)",
		Curves: []chart.Curve{
			{Label: "all states", X: omegas[from:to], Y: a.A[from:to]},
			{Label: "occupied", X: omegas[from:to], Y: a.Occupied[from:to], Dashed: true},
		},
	}, strings.Join(remarks, "; ")+".")
	return nil
}
