package theory

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// electrons implements twotime.Theory.
type electrons struct {
	space  *twotime.Space
	system *meanfield.System
	lines  *twotime.Lines
	u      *twotime.Timeline[float64]

	probe   func(set func()) []complex128     // see twotime.Space.Probe
	density func(y []complex128) []complex128 // returns the blocks of the system
	shift   func(field []complex128, site int, potential float64)
	// withoutSigma says that the terms are not the whole self-energy, whose collision term is then unknown.
	withoutSigma bool
	leads        *leads // nil without any, or a bath

	terms  []term
	alone  []func()                      // sets Σ to that of one term
	steps  []func(step int)              // what follows SetStep
	fields []func(field, y []complex128) // what follows Field
	rests  []func(y []complex128)        // what Rest does

	// left is the interaction at the first argument of Σ. Unless it is whole, it has nothing but a U.
	left      model.Interaction
	leftWhole bool

	measurement measurement
}

func newElectrons(s *twotime.Space, system *meanfield.System) *electrons {
	kind := twotime.Kind{N: system.N, Statistics: dlr.Fermions, Charges: system.Charges(), Angle: system.Angle}
	return electronsOn(s, system, s.NewLines(kind, twotime.Mesh(system.Sectors, system.Momenta)))
}

// electronsOn takes the rows that the terms read and write.
func electronsOn(s *twotime.Space, system *meanfield.System, lines *twotime.Lines) *electrons {
	e := &electrons{
		space: s, system: system, u: twotime.NewTimeline(s, system.H.Interaction.U), lines: lines,
		left: system.H.Interaction, leftWhole: true, probe: s.Probe, density: lines.Of, shift: system.AddLocal,
	}
	e.measurement.bind(e)
	return e
}

func (e *electrons) add(t term) {
	e.terms, e.alone = append(e.terms, t), append(e.alone, func() { t.sigma(false) })
	e.measurement.enter(t)
}

// whole is the setting of a term that sees G at every k point.
func (e *electrons) whole() setting {
	return setting{electrons: e, g: e.bySector(e.lines.G), out: e.bySector(e.lines.Sigma)}
}

// bySector returns the rows of each sector.
func (e *electrons) bySector(rows []*history.Row) (arguments []twotime.Argument) {
	for part := range slices.Chunk(rows, len(rows)/e.system.Sectors) {
		arguments = append(arguments, twotime.Argument{Rows: part, N: e.system.N, Statistics: dlr.Fermions})
	}
	return arguments
}

func (e *electrons) System() *meanfield.System { return e.system }

func (e *electrons) Density(y []complex128) []complex128 { return e.lines.Of(y) }

func (e *electrons) SetStep(step int) {
	e.system.SetTime(float64(step) * e.space.Dt)
	copy(e.u.At(step), e.system.H.Interaction.U)
	for _, follow := range e.steps {
		follow(step)
	}
}

func (e *electrons) Field(field, y []complex128) {
	e.system.Field(field, y)
	e.followField(field, y)
}

func (e *electrons) followField(field, y []complex128) {
	for _, follow := range slices.Backward(e.fields) { // the field of a Weiss function takes in that of the phonons
		follow(field, y)
	}
}

func (e *electrons) Rest(y []complex128) {
	for _, rest := range e.rests {
		rest(y)
	}
}

func (e *electrons) Sigma() { e.sum(e.terms) }

// sum sets Σ to that of some terms.
func (e *electrons) sum(terms []term) {
	e.prepare(len(terms) > 0)
	for i, t := range terms {
		t.sigma(i > 0)
	}
}

// prepare clears Σ, unless it is to be kept.
func (e *electrons) prepare(keep bool) {
	if keep {
		return
	}
	used := e.space.Times * e.system.N * e.system.N
	for _, row := range e.lines.Sigma {
		if row != nil {
			clear(row.Lesser[:used])
			clear(row.Retarded[:used])
			clear(row.Mixed)
		}
	}
}

func (e *electrons) describe(d *propagate.Description, steps int) {
	for _, t := range e.terms {
		own := t.traits()
		d.Columns, d.Exempt, d.Open = append(d.Columns, own.columns...), d.Exempt|own.exempt, d.Open || own.sources
		if own.advice != nil {
			d.Advice = append(d.Advice, own.advice(steps)...)
		}
	}
}

func (e *electrons) reach() (sum float64) {
	for _, t := range e.terms {
		if reach := t.traits().reach; reach != nil {
			sum += reach()
		}
	}
	return sum
}

func (e *electrons) flops() (kernelFlops, plainFlops float64) {
	for _, t := range e.terms {
		own := t.traits()
		kernelFlops, plainFlops = kernelFlops+own.kernelFlops, plainFlops+own.plainFlops
	}
	return kernelFlops, plainFlops
}
