package method

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/mps"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/vxc"
)

// field is an exchange-correlation field that a run file can name, but for a formula.
type field struct {
	descriptor.Descriptor
	read func(*runfile.File, Output) vxc.Field
}

var fields = map[string]field{
	"exchange":       {descriptor.ExchangeField, always(vxc.Exchange{})},
	"exact":          {descriptor.ExactField, always(vxc.Exact{})},
	"matrix-product": {descriptor.MatrixProductField, readMatrixProduct},
	"second-order":   {descriptor.SecondOrderField, always(vxc.SecondOrder{})},
	"dimer":          {descriptor.DimerField, always(vxc.Dimer{})},
	"windows":        {descriptor.WindowsField, readWindows},
	"tiles":          {descriptor.TilesField, readTiles},
	"table":          {descriptor.TableField, readTableField},
}

func always(field vxc.Field) func(*runfile.File, Output) vxc.Field {
	return func(*runfile.File, Output) vxc.Field { return field }
}

func readVxc(f *runfile.File) Method {
	choices := slices.Sorted(slices.Values(append(names(fields), "formula")))
	name, output := f.Method().Choice("field", nil, choices...), readOutput(f)
	if f.Err() != nil {
		return Method{}
	}
	if name == "formula" {
		return readFormulaMethod(f, output)
	}
	return underField(fields[name].Descriptor, fields[name].read(f, output), output)
}

func underField(d descriptor.Descriptor, field vxc.Field, output Output) Method {
	order := rungekutta.Order
	if _, gates := field.(vxc.MatrixProduct); gates {
		order = mps.Order
	}
	return Method{Descriptor: d, Order: order, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		if err := d.Check(m, initial); err != nil { // a table and a formula are the same to package vxc
			return nil, err
		}
		return vxc.New(m, initial, grid, field, vxc.Options{Sampling: s.Sampling, Threads: s.Threads})
	}}
}

func readWindows(f *runfile.File, _ Output) vxc.Field {
	t, h, hopping := f.Method(), f.Model.Hamiltonian(), 0.0
	for _, b := range f.Model.Bonds() {
		hopping = max(hopping, cmplx.Abs(h.OneBody.At(b.To, b.From)))
	}
	weak := !slices.ContainsFunc(h.Interaction.U, func(u float64) bool { return math.Abs(u) > 2*hopping })
	return vxc.Windows{
		Width:          t.Integer("window", 6, 2, manybody.MaxGroundSites),
		FreeCorrection: t.Boolean("free_correction", weak), EstimateError: t.Boolean("estimate_error", false),
	}
}

func readMatrixProduct(f *runfile.File, _ Output) vxc.Field {
	t, least := f.Method(), 4
	estimate := t.Boolean("estimate_error", false)
	if estimate {
		least *= 2
	}
	return vxc.MatrixProduct{BondDimension: t.Integer("bond_dimension", 64, least, 1<<14), EstimateError: estimate}
}

func readTiles(f *runfile.File, _ Output) vxc.Field {
	return vxc.Tiles{Width: f.Method().Count("window", 4), Single: f.Method().Integer("tilings", 2, 1, 2) == 1}
}

// readStart is for a field that the user gives. It has an imaginary branch or not.
func readStart(f *runfile.File, o Output, imaginary bool) vxc.Start {
	t, choices, fallback := f.Method(), []string{"hartree-fock", "exact", "self-consistent"}, vxc.HartreeFockStart
	if imaginary && !math.IsInf(f.Initial.Beta, 1) {
		fallback = vxc.SelfConsistentStart
	}
	start := vxc.Start(slices.Index(choices, t.Choice("start", choices[fallback], choices...)))
	if !imaginary && start == vxc.SelfConsistentStart {
		t.Fail("start", "needs the field on the imaginary branch, which is not given")
	}
	requireImaginary(f, o, imaginary)
	return start
}

func requireImaginary(f *runfile.File, o Output, imaginary bool) {
	if !imaginary && o.Sampling.TauPoints > 0 {
		f.Output().Fail("tau_points", "needs the field on the imaginary branch, which is not given")
	}
}

func basisOf(f *runfile.File) *basis.Basis {
	return basis.New(f.Model, basis.KindOf(f.Model, f.Initial))
}
