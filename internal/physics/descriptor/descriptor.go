// Package descriptor says what each approximation is: which models it takes, where its Green function comes from, and
// in what range it can be trusted. Refusals and the manual's table are made from that, and no code parses a label.
package descriptor

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/keldysh-go/keldysh/model"
)

// Descriptor describes one approximation.
type Descriptor struct {
	Method, Name string // as a run file has them; a method without a choice has no Name

	Takes       Features
	Meaningless Features // of the others, those that the approximation cannot have. The rest is not built

	Green Green
	Range Range
	// NoFunctional says why the initial state is not the stationary point of a functional, or is empty if it is one.
	NoFunctional string
	// Local says that the self-energy is that of the local G, as in dynamical mean-field theory.
	Local bool
}

// Green is where the two-time Green function of a stored run comes from.
type Green int

// The sources.
const (
	Orbitals  Green = iota // the propagator under the Kohn-Sham potential
	Stored                 // the history, or the MeanField if the stepper keeps none
	MeanField              // the propagator under the Hartree-Fock field
	Ansatz                 // the same with a correlated ρ
	ManyBody               // the many-body state, which breaks no symmetry
	Sampled                // a run that follows G from given times
)

// Range is what the limits of an approximation depend on.
type Range struct {
	Correlated bool // its functions oscillate with U, and not only with the mean field
	Stepped    bool // it has the step error of another method, even if its own stepper adapts
	Columns    bool // it steps G at a fixed t', with the levels themselves as its frequencies
	Tabulated  bool // its field is interpolated across the jumps and kinks of the drives
	Weak       bool // it is meant for weak coupling
	HalfFilled bool // it is meant for half filling, up to the Mott transition
	Strong     bool // it is meant for a large U
	ColdLocal  bool // its correlation is that of the ground state, whatever beta is
}

// Label names the approximation for people, as in "kbe, second-born".
func (d Descriptor) Label() string {
	if d.Name == "" {
		return d.Method
	}
	return d.Method + ", " + d.Name
}

// Check refuses, as a *model.Error, a run that the approximation does not take, and lists those that do.
func (d Descriptor) Check(m *model.Model, initial model.Initial) error {
	has := FeaturesOf(m, initial)
	if f := initial.Freedom(m); f.Transverse && f.Pairs {
		return &model.Error{Key: "method.name", Reason: "no method supports pairing together with spins that mix: that is not built; pairing takes Zeeman fields and hops along z"}
	}
	for _, c := range Columns {
		if has&^d.Takes&c.Feature == 0 {
			continue
		}
		why := "that is not built"
		if d.Meaningless&c.Feature != 0 {
			why = "that has no meaning"
		}
		return &model.Error{Key: c.Key, Reason: fmt.Sprintf("the method (%s) does not support %s: %s; these support this model and initial state: %s",
			d.Label(), c.Name, why, strings.Join(takers(has), ", "))}
	}
	return nil
}

func takers(has Features) (labels []string) {
	for _, d := range All() {
		if has&^d.Takes == 0 {
			labels = append(labels, "("+d.Label()+")")
		}
	}
	return labels
}

// Table returns the manual's table of methods by models, in Markdown.
func Table() string {
	var table strings.Builder
	table.WriteString("| method |")
	for _, c := range Columns {
		table.WriteString(" " + c.Heading + " |")
	}
	table.WriteString("\n|---|" + strings.Repeat("---|", len(Columns)) + "\n")
	for _, d := range All() {
		table.WriteString("| `" + strings.Replace(d.Label(), ", ", "`, `", 1) + "` |")
		for _, c := range Columns {
			table.WriteString(" " + d.cell(c.Feature) + " |")
		}
		table.WriteString("\n")
	}
	return table.String()
}

func (d Descriptor) cell(f Features) string {
	switch {
	case d.Takes&f != 0:
		return "yes"
	case d.Meaningless&f != 0:
		return "no meaning"
	}
	return "not built"
}

// With returns the descriptor with a further term of the user's own. Such a term takes every model, but gives no functional.
func (d Descriptor) With(term string) Descriptor {
	d.Name, d.NoFunctional = d.Name+" + "+cmp.Or(term, "own"), "a term of your own does not give its functional"
	return d
}
