package method

import (
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/limits"
	"github.com/keldysh-go/keldysh/propagate"
)

// Limits tells what the range of the method depends on, given the description of its stepper.
func (m Method) Limits(d propagate.Description) limits.Method {
	words := strings.Split(m.Label, ", ")
	family, approximation := words[0], words[len(words)-1]
	inverted := family == "kohn-sham" && len(words) > 2 // the densities of a kbe run, which steps on the grid
	l := limits.Method{
		Adaptive:   d.Adaptive && !inverted,
		Correlated: !slices.Contains([]string{"hartree-fock", "exchange", "formula", "table"}, approximation),
		Window:     d.Audited&propagate.MemoryTail != 0,
		IPT:        approximation == "ipt",
		NCA:        approximation == "nca",
		ColdLocal:  approximation == "alda",
	}
	l.Absolute = l.NCA || family == "vxc" && len(m.Output.Sampling.From) > 0
	if slices.Contains([]string{"second-born", "gw", "t-matrix-ph"}, approximation) {
		l.Weak = approximation
	}
	return l
}
