package report

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/chart"
	"github.com/keldysh-go/keldysh/internal/job"
	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/propagate"
)

// mapTimes is the most times along an axis of a two-time map.
const mapTimes = 300

// addGreen shows the two-time functions, or says why there are none.
func (b *builder) addGreen(ctx context.Context) {
	s := b.section("green", "Green functions")
	if err := b.addTwoTimeMaps(ctx, s); err != nil {
		s.note("G(t,t') is not shown: %v.", err)
	}
	b.warn(b.addSpectrum(s))
}

func (b *builder) addTwoTimeMaps(ctx context.Context, s *section) error {
	run, err := job.Load(b.dir, b.options)
	if err != nil {
		return err
	}
	g, err := run.TwoTime()
	if err != nil {
		return err
	}
	stride, n := (g.Last-g.First)/mapTimes+1, run.File.Model.Sites()
	var times []float64
	for step := g.First; step <= g.Last; step += stride {
		times = append(times, run.File.Grid.Time(step))
	}
	lesser, greater := newSquare(times, "|G<|"), newSquare(times, "|G>|")
	for i := 0; i < len(times) && ctx.Err() == nil; i++ {
		rows := make([]propagate.Row, g.Spins)
		for spin := range rows {
			if rows[spin], err = g.Local(spin, g.First+i*stride, nil, nil); err != nil {
				return err
			}
		}
		for at := max(0, i*stride-g.Reach); at <= i*stride; at++ {
			var less, more float64
			for _, row := range rows {
				for site := range n {
					less += cmplx.Abs(row.Lesser[at*n*n+site*(n+1)])
					more += cmplx.Abs(row.Greater[at*n*n+site*(n+1)])
				}
			}
			raise(lesser, i, (at+stride/2)/stride, less/float64(n*g.Spins))
			raise(greater, i, (at+stride/2)/stride, more/float64(n*g.Spins))
		}
	}
	caption := fmt.Sprintf("The mean of |G_ii| over sites and spins, up to the checkpoint at t = %.10g.", run.File.Grid.Time(g.Last))
	if stride > 1 {
		caption += fmt.Sprintf(" A cell has the largest of %d steps.", stride)
	}
	if g.Reach < g.Last {
		caption += " The memory window has dropped earlier times, and what is grey."
	}
	s.plot("green-lesser", chart.Panel{Title: "Occupied states: |G<(t, t')|", XLabel: "t", YLabel: "t'", Map: lesser}, caption)
	s.plot("green-greater", chart.Panel{Title: "Empty states: |G>(t, t')|", XLabel: "t", YLabel: "t'", Map: greater}, "")
	return nil
}

// newSquare is a map over two times that has no values yet.
func newSquare(times []float64, label string) *chart.Map {
	m := &chart.Map{X: times, Y: times, Label: label}
	for range times {
		m.Z = append(m.Z, slices.Repeat([]float64{math.NaN()}, len(times)))
	}
	return m
}

// raise makes a cell and its mirror image at least as large as v.
func raise(m *chart.Map, i, j int, v float64) {
	if !(m.Z[i][j] > v) {
		m.Z[i][j], m.Z[j][i] = v, v
	}
}

// addSpectrum shows the spectrum that the folder holds.
func (b *builder) addSpectrum(s *section) error {
	const file = "spectrum.csv"
	table, err := output.ReadTable(b.path(file), []string{"omega", "A"})
	if errors.Is(err, fs.ErrNotExist) {
		s.note("The spectrum is shown once `keldysh spectrum` has written %s.", file)
		return nil
	} else if err != nil {
		return err
	}
	curve := chart.Curve{X: table.Column("omega"), Y: table.Column("A")}
	s.plot("spectrum", chart.Panel{Title: "Spectral function", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{curve}}, "From "+file+".")
	return nil
}
