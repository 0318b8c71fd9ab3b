package method

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/vxc/kohnsham"
)

var potentials = map[string]func(*runfile.File) Method{
	"oep":   underPotential(descriptor.OEP, kohnsham.OEP{}),
	"kli":   underPotential(descriptor.KLI, kohnsham.KLI{}),
	"exact": underPotential(descriptor.ExactPotential, kohnsham.Exact{}),
	"alda":  readLocalDensity,
	"kbe":   readInverse,
}

func readKohnSham(f *runfile.File) Method {
	name := f.Method().Choice("potential", nil, names(potentials)...)
	if f.Err() != nil {
		return Method{}
	}
	return potentials[name](f)
}

func underPotential(d descriptor.Descriptor, p kohnsham.Potential) func(*runfile.File) Method {
	return func(*runfile.File) Method {
		return Method{Descriptor: d, Order: rungekutta.Order, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
			return kohnsham.New(m, initial, grid, p, kohnsham.Options{Threads: s.Threads})
		}}
	}
}

func readLocalDensity(f *runfile.File) Method {
	smoothing := f.Method().Positive("smoothing", kohnsham.LocalDensity{}.WithDefaults().Smoothing)
	return underPotential(descriptor.LocalDensity, kohnsham.LocalDensity{Smoothing: smoothing})(f)
}

// readInverse takes all the keys of a kbe run.
func readInverse(f *runfile.File) Method {
	source := kadanoffBaym(f, readSelfEnergy(f), Output{})
	d := descriptor.InversePotential
	d.Name, d.Range = source.Label(), source.Range
	d.Range.Stepped = true
	return Method{Descriptor: d, Order: min(source.Order, rungekutta.Order), New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		p := kohnsham.Inverse{New: func(grid contour.Grid) (kohnsham.Source, error) { return source.New(m, initial, grid, s) }}
		return kohnsham.New(m, initial, grid, p, kohnsham.Options{Threads: s.Threads})
	}}
}
