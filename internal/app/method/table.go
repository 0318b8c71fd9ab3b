package method

import (
	"fmt"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/fieldtable"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/vxc"
)

const maxFieldTableSize = 256_000_000

func readTableField(f *runfile.File, o Output) vxc.Field {
	var table *fieldtable.Table
	f.Attach(f.Method(), "table", maxFieldTableSize, func(path, text string) (_ any, err error) {
		table, err = fieldtable.Read(path, text, basisOf(f))
		if err != nil {
			return nil, err
		}
		if err := covers(table, f, o); err != nil {
			return nil, fmt.Errorf("%s %w", path, err)
		}
		return table.Digest, nil
	})
	if f.Err() != nil {
		return nil
	}
	field, fill := vxc.Custom{}, func(m contour.Matrix, p *vxc.Point) {
		time, hbar := p.Time, f.Model.Hbar()
		if p.Branch == contour.Imaginary {
			time /= hbar
		}
		table.Fill(m, p.Spin, p.Momentum, p.Branch, time, p.Prime)
		linalg.Scale(m.Data, 1/hbar)
	}
	switch {
	case table.Product:
		field.Product = fill
	case table.BySite || !basisOf(f).Mixed():
		field.Potential = fill
	default: // its rows of holes are given
		field.Product = func(m contour.Matrix, p *vxc.Point) {
			fill(m, p)
			cmplxs.Mul(m.Data, p.G.Data)
		}
	}
	imaginary := table.Covers(contour.Imaginary, 0, f.Initial.Beta/f.Model.Hbar()) == nil
	if table.Densities != nil && !f.Method().Has("start") {
		field.Densities = table.Densities
		requireImaginary(f, o, imaginary)
	} else {
		field.Start = readStart(f, o, imaginary)
	}
	return field
}

// covers reports a real-time line that the run needs and the table lacks.
func covers(table *fieldtable.Table, f *runfile.File, o Output) error {
	end := f.Grid.Time(f.Grid.Steps)
	err := table.Covers(contour.EqualTime, 0, end)
	for _, step := range o.Sampling.From {
		for _, branch := range []contour.Branch{contour.Lesser, contour.Greater} {
			if err == nil {
				err = table.Covers(branch, f.Grid.Time(step), end)
			}
		}
	}
	return err
}
