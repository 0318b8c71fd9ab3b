package hubbarddimer

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/dimer"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Study propagates both branches in both bases, each on its own.
var Study = study.Study{Name: "hubbard-dimer", Propagates: true, Read: read}

// maxRatio bounds |U| / hopping. At large U the field has spikes of width 1/U.
const maxRatio = 1e4

type parameters struct {
	dimer.Dimer
	grid     contour.Grid
	spectrum level.Broadened
}

func read(t *runfile.Table, grid contour.Grid) study.Plan {
	p := parameters{grid: grid, Dimer: dimer.Dimer{
		U: t.Between("U", nil, -level.MaxEnergy, level.MaxEnergy), Hopping: t.Between("hopping", 1.0, 1e-6, level.MaxEnergy),
	}}
	if math.Abs(p.U) > maxRatio*p.Hopping {
		t.Fail("U", "|U| must be at most %g times the hopping, which is %g", maxRatio, p.Hopping)
	}
	reach := p.U/2 - p.Energy() + 2*p.Hopping
	p.spectrum = level.ReadBroadened(t, grid, p.U/2-reach, p.U/2+reach)
	return level.NewPlan(grid, p.spectrum.Axis, 44, 4, p.compute)
}

// outcome collects the two branches.
type outcome struct {
	parameters
	sites, orbitals                study.Table
	onSites, inOrbitals, effective study.Check
	spectra                        [2][]float64
}

func (p parameters) compute(ctx context.Context, _ int) (*study.Result, error) {
	o := outcome{
		parameters: p,
		sites:      level.NewTable("sites", "G11", "G12", "Vxc11", "Vxc12"),
		orbitals:   level.NewTable("orbitals", "GB", "GA", "VxcBB", "VxcAB", "XiB", "XiA"),
		onSites:    study.Check{Name: "site_basis", Guaranteed: true},
		inOrbitals: study.Check{Name: "orbital_basis", Guaranteed: true},
		effective:  study.Check{Name: "effective_field", Guaranteed: true},
		spectra:    [2][]float64{make([]float64, p.spectrum.Points), make([]float64, p.spectrum.Points)},
	}
	for _, sign := range []level.Branch{level.Hole, level.Electron} {
		if err := o.add(ctx, branch{p.Dimer, sign}); err != nil {
			return nil, err
		}
	}
	spectrum := study.Table{Name: "spectrum", Columns: []string{"omega", "A_B", "A_A", "A_11"}}
	for i := range p.spectrum.Points {
		aB, aA := o.spectra[bonding][i], o.spectra[antibonding][i]
		spectrum.Add(p.spectrum.Omega(i), aB, aA, (aB+aA)/2)
	}
	removal, weight := branch{p.Dimer, level.Hole}.pole(bonding)
	addition, _ := branch{p.Dimer, level.Electron}.pole(antibonding)
	return &study.Result{
		Tables: []study.Table{o.sites, o.orbitals, spectrum}, Figures: []study.Figure{o.figure(&spectrum)},
		Values: map[string]float64{"alpha": p.Alpha(), "energy": p.Energy(), "gap": addition - removal, "main_weight": weight},
		Checks: []study.Check{o.onSites, o.inOrbitals, o.effective, {
			Name: "galitskii_migdal", Residual: math.Abs(p.galitskiiMigdal()-p.Energy()) / p.scale(), Guaranteed: true,
		}},
		Warnings: p.spectrum.Warnings(p.grid),
	}, nil
}

// scale makes a residual of an energy relative.
func (p parameters) scale() float64 { return math.Abs(p.U) + p.Hopping }

// galitskiiMigdal is the energy from the hole's field, 2 tr(h ρ) + Σ_i (U n_i + Vxc_ii(0-)) n_i.
func (p parameters) galitskiiMigdal() float64 {
	b := branch{p.Dimer, level.Hole}
	onSite, _ := b.siteFields(0)
	return -4*p.Hopping*imag(b.exactOnSites(0)[1]) + p.U/2 + real(onSite)
}

// add propagates a branch, and appends its rows in ascending time.
func (o *outcome) add(ctx context.Context, b branch) error {
	sites, err := b.siteEquation().Propagate(ctx, o.grid, b.sign)
	if err != nil {
		return err
	}
	orbitals, err := b.orbitalEquation().Propagate(ctx, o.grid, b.sign)
	if err != nil {
		return err
	}
	for i := range 2 {
		sites[i].Compare(&o.onSites, func(t float64) complex128 { return b.exactOnSites(t)[i] })
		orbitals[i].Compare(&o.inOrbitals, func(t float64) complex128 { return b.exact(i, t) })
		a, err := o.spectrum.Spectrum(ctx, orbitals[i])
		if err != nil {
			return err
		}
		floats.Add(o.spectra[i], a)
	}
	for step := range o.grid.Steps + 1 {
		if b.sign == level.Hole {
			step = o.grid.Steps - step
		}
		t, gB, gA := sites[0].Time(step), orbitals[bonding].G[step], orbitals[antibonding].G[step]
		onSite, between := b.siteFields(t)
		level.AddRow(&o.sites, t, sites[0].G[step], sites[1].G[step], onSite, between)
		diagonal, mixing := b.orbitalFields(t)
		products := b.products(gB, gA, t)
		level.AddRow(&o.orbitals, t, gB, gA, diagonal, mixing, level.Ratio(products[bonding], gB), level.Ratio(products[antibonding], gA))
		for i, product := range products { // Ξ is a constant that takes the mean field to the pole
			energy, _ := b.pole(i)
			level.Raise(&o.effective, t, cmplx.Abs(product-complex(energy-b.meanField(i), 0)*orbitals[i].G[step])/o.scale())
		}
	}
	return ctx.Err()
}

func (o *outcome) figure(spectrum *study.Table) study.Figure {
	return study.Figure{Name: "hubbard-dimer", Panels: []chart.Panel{
		level.Panel(&o.sites, "Field on the sites", "Vxc", "Vxc11", "Vxc12"),
		level.Panel(&o.orbitals, "Field in the orbitals", "Vxc", "VxcBB", "VxcAB"),
		{Title: "Effective fields, from the propagated G", XLabel: "t", YLabel: "Re Ξ", Curves: []chart.Curve{
			o.orbitals.Curve("t", "re_XiB", "bonding"), o.orbitals.Curve("t", "re_XiA", "antibonding"),
		}},
		{Title: "Spectrum", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{
			spectrum.Curve("omega", "A_B", "bonding"), spectrum.Curve("omega", "A_A", "antibonding"),
		}},
	}}
}
