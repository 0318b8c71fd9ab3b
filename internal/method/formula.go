package method

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/waveform"
	"github.com/keldysh-go/keldysh/vxc"
)

// element is where a formula for Vxc_ij is evaluated.
type element struct {
	*vxc.Point
	i, j int
}

// variables has no plain i, which would be taken for the imaginary unit.
func variables(branch contour.Branch) waveform.Variables[element] {
	v := waveform.Variables[element]{
		"site_i": func(e element) float64 { return float64(e.i + 1) },
		"site_j": func(e element) float64 { return float64(e.j + 1) },
		"n_i":    func(e element) float64 { return 2 * real(e.Density.At(e.i, e.i)) },
		"n_j":    func(e element) float64 { return 2 * real(e.Density.At(e.j, e.j)) },
		"u":      func(e element) float64 { return e.Hamiltonian.Interaction.U[e.i] },
	}
	if now := func(e element) float64 { return e.Time }; branch == contour.Imaginary {
		v["tau"] = now
	} else {
		v["t"], v["t_prime"] = now, func(e element) float64 { return e.Prime }
	}
	return v
}

// readFormula returns the real part and, if it is given, the imaginary part on a branch.
func readFormula(t *runfile.Table, branch contour.Branch) (parts []func(element) float64) {
	texts := t.Formulas(branch.String())
	if len(texts) > 2 {
		t.Fail(branch.String(), `must be one formula, or two for the real and the imaginary part: ["cos(t)", "sin(t)"]`)
	}
	for _, text := range texts {
		part, err := variables(branch).Compile(text)
		if parts = append(parts, part); err != nil {
			t.Fail(branch.String(), "%v", err)
		}
	}
	return parts
}

func readFormulaField(f *runfile.File, o Output) vxc.Field {
	t, lesser := f.Method(), readFormula(f.Method(), contour.Lesser)
	formulas := map[contour.Branch][]func(element) float64{contour.EqualTime: lesser, contour.Lesser: lesser, contour.Greater: lesser}
	for _, branch := range []contour.Branch{contour.Greater, contour.Imaginary} {
		if t.Has(branch.String()) {
			formulas[branch] = readFormula(t, branch)
		}
	}
	return vxc.Custom{Start: readStart(f, o, t.Has("imaginary")), Potential: func(v contour.Matrix, p *vxc.Point) {
		parts := formulas[p.Branch]
		for at := range v.Data {
			var value [2]float64
			for k, part := range parts {
				value[k] = part(element{p, at % v.N, at / v.N})
			}
			v.Data[at] = complex(value[0], value[1])
		}
	}}
}
