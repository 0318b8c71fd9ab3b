// Package theory turns a model and a self-energy into the equations that package twotime steps. The
// electrons have one line per spin and k point. Their self-energy is the sum of the correlation
// part and of what leads, phonons and the rest of a Bethe lattice add.
package theory

import (
	"math"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Problem is what the equations are made from.
type Problem struct {
	Model      *model.Model
	Initial    model.Initial
	Dt         float64               // a wide band is cut off where the step no longer resolves it
	SelfEnergy selfenergy.SelfEnergy // nil is Hartree-Fock

	once    sync.Once
	factors *factors // of a molecule's integrals, for GW
}

// System returns a new, undriven one.
func (p *Problem) System() *meanfield.System {
	s := meanfield.NewSystem(p.Model, p.Initial.Spins(p.Model))
	if local, ok := p.SelfEnergy.(Projected); ok {
		s.Cells = local.Cells
	}
	return s
}

// Reach is the energy that the parts beyond the electrons add to the spectrum.
func (p *Problem) Reach() (reach float64) {
	for _, l := range p.Model.Leads() {
		b := p.band(l)
		reach = max(reach, math.Abs(b.energy(0)-p.Initial.Mu), math.Abs(b.energy(1)-p.Initial.Mu))
	}
	if p.Model.Bethe() {
		oneBody, _ := p.System().Scales()
		reach += 2.5 * oneBody
	}
	if phonons := p.Model.Phonons(); phonons != nil {
		reach += 8 * phonons.Frequency
	}
	return reach
}

// A correlation sets the electrons' self-energy, for an interaction at the left vertex that it is linear in.
type correlation interface {
	evaluate(left model.Interaction)
}

// A part adds to the electrons' self-energy.
type part interface {
	add()
	// measure fills its part of a slice, and appends its columns. It takes its share off Im I<_ii,
	// which is summed over spin.
	measure(slice *propagate.Slice, y []complex128, collision []float64)
}

// electrons implements twotime.Theory.
type electrons struct {
	space  *twotime.Space
	system *meanfield.System
	lines  *twotime.Lines
	u      *twotime.Timeline[float64]

	correlation correlation // nil in Hartree-Fock
	parts       []part
	phonons     *phonons
	bethe       hybridisation
	steps       []func(step int)              // what follows SetStep
	fields      []func(field, y []complex128) // and Field

	unit      model.Interaction // U = 1
	withUnit  func()
	collision []float64
}

// Build implements twotime.Build.
func (p *Problem) Build(s *twotime.Space) twotime.Theory {
	system := p.System()
	if p.Strong() {
		return newStrong(s, system)
	}
	e := &electrons{
		space: s, system: system, u: twotime.NewTimeline(s, system.H.Interaction.U),
		lines: s.NewLines(twotime.Kind{N: system.N, Statistics: dlr.Fermions, Charge: 1}, twotime.Mesh(system.Spins, system.Momenta)),
		unit:  model.Interaction{U: slices.Repeat([]float64{1}, system.N)}, collision: make([]float64, system.N),
	}
	e.correlation = p.correlate(p.SelfEnergy, setting{electrons: e, g: e.bySpin(e.lines.G), sigma: e.bySpin(e.lines.Sigma)})
	e.withUnit = func() { e.correlation.evaluate(e.unit) }
	if p.Model.Leads() != nil {
		e.parts = append(e.parts, newLeads(p, e))
	}
	if p.Model.Phonons() != nil {
		e.phonons = newPhonons(e)
		e.parts = append(e.parts, e.phonons)
	}
	if p.Model.Bethe() {
		e.parts = append(e.parts, newBethe(e))
	}
	return e
}

// bySpin returns the rows of each spin.
func (e *electrons) bySpin(rows []*history.Row) (arguments []twotime.Argument) {
	for part := range slices.Chunk(rows, len(rows)/e.system.Spins) {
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
	for _, follow := range slices.Backward(e.fields) { // a Weiss function's takes in that of the phonons
		follow(field, y)
	}
}

func (e *electrons) Rest(y []complex128) {
	if e.phonons != nil {
		e.phonons.rest(y)
	}
}

func (e *electrons) Sigma() {
	e.correlate()
	for _, p := range e.parts {
		p.add()
	}
}

func (e *electrons) correlate() {
	if e.correlation == nil {
		e.clearSigma()
	} else {
		e.correlation.evaluate(e.system.H.Interaction)
	}
}

func (e *electrons) clearSigma() {
	used := e.space.Times * e.system.N * e.system.N
	for _, row := range e.lines.Sigma {
		if row != nil {
			clear(row.Lesser[:used])
			clear(row.Retarded[:used])
			clear(row.Mixed)
		}
	}
}

// onSite returns the sum of I<_ii over the lines, weighted for both spins.
func (e *electrons) onSite(collision []complex128, i int) (sum complex128) {
	for at := i * (e.system.N + 1); at < e.system.Size(); at += e.system.N * e.system.N {
		sum += collision[at]
	}
	return complex(e.system.Weight(), 0) * sum
}

// Measure uses the formula of Galitskii and Migdal: the correlation energy is half of Im tr I over
// both spins, and the part of it that U_i multiplies is the correlation part of the double occupancy.
func (e *electrons) Measure(slice *propagate.Slice, y, collision []complex128) {
	e.system.Measure(slice, y)
	for i := range e.collision {
		e.collision[i] = imag(e.onSite(collision, i))
	}
	slice.PhononEnergy, slice.Extra = 0, slice.Extra[:0]
	for _, p := range e.parts {
		p.measure(slice, y, e.collision)
	}
	if e.correlation == nil {
		return
	}
	for _, v := range e.collision {
		slice.InteractionEnergy += v / 2
	}
	w := e.system.H.Interaction
	switch {
	case w.Integrals != nil:
		for i := range e.collision {
			slice.DoubleOccupancy[i] = math.NaN()
		}
	case w.V != nil || slices.ContainsFunc(w.U, func(u float64) bool { return math.Abs(u) < 1e-4 }):
		collision = e.space.Probe(e.withUnit)
		for i := range e.collision {
			slice.DoubleOccupancy[i] += imag(e.onSite(collision, i)) / 2
		}
	default:
		for i, v := range e.collision {
			slice.DoubleOccupancy[i] += v / 2 / w.U[i]
		}
	}
}
