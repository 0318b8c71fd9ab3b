package method

import (
	"fmt"
	"strings"

	"github.com/keldysh-go/keldysh/internal/functional"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
)

// ReadFunctional reads the functional that [equilibrium] asks for, by default that of the method. If there
// is none, it says why. The problem has no Pool. Afterwards, call the file's Err.
func ReadFunctional(f *runfile.File, m Method) (p *functional.Problem, absent string) {
	name, sigma, _ := strings.Cut(m.Label, ", ")
	switch absent = functional.Unsupported(f.Model, f.Initial); {
	case absent != "":
		return nil, absent
	case name != "kbe" && name != "dmft":
		return nil, fmt.Sprintf("the initial state of %s is not the stationary point of a functional; kbe and dmft have one", name)
	case sigma == "ipt":
		return nil, "ipt does not derive from a functional; second-born is its conserving form"
	case sigma == "nca":
		return nil, "the functionals do not support nca"
	}
	t := f.Equilibrium()
	p = &functional.Problem{
		Model: f.Model, Initial: f.Initial, SelfEnergy: sigma, Local: name == "dmft",
		Functional: t.Choice("functional", sigma, append(names(theory.Named), functional.VertexStatic, functional.VertexMixed)...),
		Input:      t.Choice("input", functional.SelfConsistent, functional.SelfConsistent, functional.HartreeFock, functional.KohnSham),
		Tolerance:  f.Method().Between("basis_tolerance", kadanoffbaym.Options{}.WithDefaults().BasisTolerance, 1e-13, 1e-4),
	}
	if _, has := theory.Named[p.Functional]; has {
		p.SelfEnergy = p.Functional
	}
	if p.Local {
		p.Cells = f.Cells()
	}
	return p, ""
}
