package hydrogen

import (
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Study tabulates the hole around some points, and integrates it to the potential.
var Study = study.Study{Name: "hydrogen", Read: read}

const maxCentres = 16

type parameters struct {
	centres []float64 // the radii r around which the hole is shown
	extent  float64   // of the axes of R and r
	points  int
}

func read(t *runfile.Table, _ contour.Grid) study.Plan {
	p := parameters{
		centres: t.Numbers("centres", []float64{0.2, 1, 2, 4}, 0, 100),
		extent:  t.Between("extent", 6.0, 1e-3, 100),
		points:  t.Integer("points", 241, 2, 100_000),
	}
	if len(p.centres) > maxCentres {
		t.Fail("centres", "%d radii are too many; the limit is %d", len(p.centres), maxCentres)
	}
	values := float64(p.points * (3*len(p.centres) + 5))
	return study.Plan{MemoryBytes: 5e6 + 100*values, DiskBytes: 1e5 + 20*values, Seconds: 0.13 + 2e-5*float64(p.points) + 2e-6*values, Compute: p.compute}
}

func (p parameters) radius(i int) float64 { return p.extent * float64(i) / float64(p.points-1) }

func (p parameters) compute(ctx context.Context, _ int) (*study.Result, error) {
	potential := study.Table{Name: "potential", Columns: []string{"r", "Vxc", "V_hartree", "V_local", "hole_charge"}}
	var charge, onTop, cancellation float64
	for i := range p.points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r := p.radius(i)
		v, q := moment(r, 1), moment(r, 2)
		potential.Add(r, v, hartree(r), localPotential(r), q)
		charge, cancellation = max(charge, math.Abs(q+1)), max(cancellation, math.Abs(v+hartree(r)))
		onTop = max(onTop, math.Abs(hole(r, 1e-14)/(4*math.Pi*density(r))+1))
	}
	holes, around, charges := p.holes()
	return &study.Result{
		Tables: []study.Table{holes, potential},
		Figures: []study.Figure{{Name: "hydrogen", Panels: []chart.Panel{around, charges, {
			Title: "Potential of the hole", XLabel: "r (bohr)", YLabel: "potential (hartree)",
			Curves: []chart.Curve{potential.Curve("r", "Vxc", "Vxc"), potential.Curve("r", "V_local", "uniform gas at the local density")},
		}}}},
		Values: map[string]float64{"vxc_at_nucleus": potential.Rows[0][1]},
		Checks: []study.Check{
			{Name: "hole_sum_rule", Residual: charge, Guaranteed: true},
			{Name: "hole_on_top", Residual: onTop, Guaranteed: true},
			{Name: "self_interaction", Residual: cancellation, Guaranteed: true},
		},
	}, nil
}

// holes tabulates the hole around each centre, and draws it plain and as a charge per distance.
func (p parameters) holes() (table study.Table, around, charges chart.Panel) {
	table = study.Table{Name: "hole", Columns: []string{"r", "R", "hole"}}
	around = chart.Panel{Title: "Hole around a point at radius r", XLabel: "distance R (bohr)", YLabel: "hole over all directions (1/bohr³)"}
	charges = chart.Panel{Title: "Where its charge is", XLabel: around.XLabel, YLabel: "R² × hole (1/bohr)"}
	for _, r := range p.centres {
		var distances, values, weighted []float64
		for i := range p.points {
			distance := p.radius(i)
			value := hole(r, distance)
			table.Add(r, distance, value)
			distances, values, weighted = append(distances, distance), append(values, value), append(weighted, distance*distance*value)
		}
		label := fmt.Sprintf("r = %g", r)
		around.Curves = append(around.Curves, chart.Curve{Label: label, X: distances, Y: values})
		charges.Curves = append(charges.Curves, chart.Curve{Label: label, X: distances, Y: weighted})
	}
	return table, around, charges
}
