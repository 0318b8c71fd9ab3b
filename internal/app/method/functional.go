package method

import (
	"cmp"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/functional"
)

// ReadFunctional reads the functional that [equilibrium] asks for, by default that of the method. If there
// is none, it says why. Afterwards, call the file's Err.
func ReadFunctional(f *runfile.File, m Method) (p *functional.Problem, absent string) {
	absent = cmp.Or(functional.Unsupported(f.Model, f.Initial), m.NoFunctional)
	if absent != "" {
		return nil, absent
	}
	t := f.Equilibrium()
	p = &functional.Problem{
		Model: f.Model, Initial: f.Initial, SelfEnergy: m.Name, Local: m.Local,
		Functional: t.Choice("functional", m.Name, append(channelNames(), functional.VertexStatic, functional.VertexMixed)...),
		Input:      t.Choice("input", functional.SelfConsistent, functional.SelfConsistent, functional.HartreeFock, functional.KohnSham),
		Tolerance:  kadanoffbaym.Options{}.WithDefaults().BasisTolerance,
	}
	if _, automatic := f.Method().NumberOr("basis_tolerance", "auto"); !automatic {
		p.Tolerance = f.Method().Between("basis_tolerance", nil, 1e-13, 1e-4)
	}
	if slices.Contains(channelNames(), p.Functional) {
		p.SelfEnergy = p.Functional
	}
	if p.Local {
		p.Cells = f.Cells()
	}
	return p, ""
}
