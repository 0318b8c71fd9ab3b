package electrongas

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Fields is the study of the exchange and correlation holes and potentials (261-329).
var Fields = study.Study{Name: "electron-gas", Read: readFields}

const (
	maskBelow = 1e-7 // |G₀|, as a share of the density of one spin
	maxNodes  = 1e6  // of one integral
	maxListed = 1000
)

type fields struct {
	gas
	cutoff        float64
	cutoffAssumed bool
	times         []float64
	distances     []float64 // R of the potentials, and R' of the holes
	holeDistances []float64
}

func readFields(t *runfile.Table, _ contour.Grid) study.Plan {
	f := fields{gas: readGas(t), cutoffAssumed: !t.Has("cutoff")}
	f.cutoff = t.Between("cutoff", 1.5, 1, 10)
	f.times = t.Numbers("times", []float64{-1 / f.plasmon, 1 / f.plasmon}, -1e6, 1e6)
	f.distances = evenly(0, t.Between("R_max", 5*f.rs, 1e-3, 1e4), t.Integer("R_points", 101, 2, 10000))
	f.holeDistances = t.Numbers("hole_R", []float64{f.rs / 2}, 0, 1e4)
	switch {
	case len(f.times) > maxListed:
		t.Fail("times", "%d times; the limit is %d", len(f.times), maxListed)
	case len(f.holeDistances) > maxListed:
		t.Fail("hole_R", "%d distances; the limit is %d", len(f.holeDistances), maxListed)
	case len(f.holeDistances) > 0:
		return f.plan(t)
	}
	return study.Plan{}
}

func (f fields) at(t float64, r rule) instant { return instant{f.gas, t, f.cutoff, r} }

func (f fields) plan(table *runfile.Table) study.Plan {
	c, space := newCost(), 0.0
	points, holes := float64(len(f.distances)), float64(len(f.holeDistances))
	near := slices.Max(f.distances)
	far := near + slices.Max(f.holeDistances)
	c.table(float64(len(f.times))*points, 14)
	c.table(float64(len(f.times))*points*holes, 13)
	for _, t := range f.times {
		for _, r := range []rule{standard, refined} {
			in := f.at(t, r)
			sphere := r.size(in.occupied().faster(far))
			path := sphere
			if t > 0 {
				axis, ray := in.path(near)
				path = r.size(axis) + r.size(ray)
				if !(path <= maxNodes) && t*f.eF < 1 {
					table.Fail("times", "t = %g is too close to 0+, where G oscillates ever faster in R; take a later time or a smaller R_max", t)
				}
			}
			c.Seconds += points * (3e-7*path + 1e-7*holes*sphere)
			for _, term := range in.terms() {
				ks, qs := r.size(term.k.faster(far)), r.size(term.q.faster(near))
				c.Seconds += r.size(term.k.faster(near)) * (7e-8*r.size(term.q) + 2e-8*points) // the potentials
				c.Seconds += ks * (qs*(4e-8+1e-9*points) + points*(2e-8+2e-9*holes))
				space = max(space, 8*qs*points+32*(ks+qs+path)+96*points*(1+holes))
			}
		}
	}
	c.MemoryBytes += 12e6 + 2*space*float64(min(maxWorkers, len(f.times))) // the maps, and the work space
	c.limit(table, "take fewer or shorter times, or lower R_max, hole_R, R_points or cutoff")
	c.Compute = f.compute
	return c.Plan
}

// snapshot is all that belongs to one time.
type snapshot struct {
	potentials, holes [][]float64 // rows
	quadrature, green float64     // residuals
	masked            int         // rows
}

func (f fields) compute(ctx context.Context, threads int) (*study.Result, error) {
	snapshots := make([]snapshot, len(f.times))
	if err := each(threads, len(f.times), func(i int) error { return snapshots[i].fill(ctx, f, f.times[i]) }); err != nil {
		return nil, err
	}
	origin, err := f.at(0, refined).potentials(ctx, []float64{0})
	if err != nil {
		return nil, err
	}
	r := &study.Result{Values: f.values()}
	r.Values["Vx_origin"] = real(origin[0][exchangePart]) / (-f.density / 2)
	r.Values["Vc_origin"] = real(origin[0][printedPart]) / (-f.density / 2)

	potentials := study.Table{Name: "potentials", Columns: append([]string{"t", "R", "iG0_re", "iG0_im"}, partColumns("V")...)}
	holes := study.Table{Name: "holes", Columns: append([]string{"t", "R", "radius"}, partColumns("rho_")...)}
	slater, quadrature, green := newCheck("slater_potential"), newCheck("quadrature"), newCheck("free_green_function")
	raise(&slater, 0, math.Abs(r.Values["Vx_origin"]/(-3*f.kF/(2*math.Pi))-1))
	masked := 0
	for i, s := range snapshots {
		masked += s.masked
		potentials.Rows, holes.Rows = append(potentials.Rows, s.potentials...), append(holes.Rows, s.holes...)
		raise(&quadrature, f.times[i], s.quadrature)
		raise(&green, f.times[i], s.green)
	}
	r.Tables, r.Checks, r.Figures = []study.Table{potentials, holes}, []study.Check{slater, quadrature, green}, f.figures(potentials, holes)
	if masked > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d of the rows hold NaN: G0 is below %g of the density there, and holes and potentials are divided by it", masked, maskBelow))
	}
	if f.cutoffAssumed && f.rs != 4 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the default cutoff of %g kF is a fit for rs = 4, and Vc depends strongly on it; set system.cutoff for rs = %g", f.cutoff, f.rs))
	}
	return r, nil
}

func (s *snapshot) fill(ctx context.Context, f fields, t float64) (err error) {
	var potentials, holes [2][]parts
	for i, r := range []rule{refined, standard} {
		potentials[i], err = f.at(t, r).potentials(ctx, f.distances)
		if err != nil {
			return err
		}
		holes[i], err = f.at(t, r).holes(ctx, f.holeDistances, f.distances)
		if err != nil {
			return err
		}
	}
	in := f.at(t, refined)
	for i, R := range f.distances {
		if err := ctx.Err(); err != nil {
			return err
		}
		g := in.green(R, 0)
		direct := f.at(t, standard).weightedGreen(R, func(complex128) complex128 { return 1 })
		s.green = max(s.green, cmplx.Abs(direct-g)/max(cmplx.Abs(g), maskBelow*f.density/2))
		s.potentials = append(s.potentials, append([]float64{t, R, real(g), imag(g)}, s.divide(f.gas, g, f.kF, potentials[0][i], potentials[1][i])...))
	}
	for i, R := range f.holeDistances {
		g := in.green(R, 0)
		for j, radius := range f.distances {
			n := i*len(f.distances) + j
			s.holes = append(s.holes, append([]float64{t, R, radius}, s.divide(f.gas, g, 2*math.Pi*f.density, holes[0][n], holes[1][n])...))
		}
	}
	return nil
}

func partColumns(prefix string) (columns []string) {
	for _, name := range []string{"x", "c", "xc", "c_printed", "xc_printed"} {
		columns = append(columns, prefix+name+"_re", prefix+name+"_im")
	}
	return columns
}

// divide turns products with iG₀ into the values of partColumns, NaN next to a pole. It notes how
// far the standard rule is from them, relative to each value or at least to its usual size.
func (s *snapshot) divide(gas gas, green complex128, size float64, p, control parts) (row []float64) {
	inverse := cmplx.NaN()
	if cmplx.Abs(green) < maskBelow*gas.density/2 {
		s.masked++
	} else {
		inverse = 1 / green
		s.quadrature = max(s.quadrature, linalg.Distance(p[:], control[:])/max(linalg.MaxAbs(p[:]), size*cmplx.Abs(green)))
	}
	x, printed := p[exchangePart], p[printedPart]
	c := printed + p[missingPart]
	for _, v := range []complex128{x, c, x + c, printed, x + printed} {
		row = append(row, real(v*inverse), imag(v*inverse))
	}
	return row
}
