package propagate

import (
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
)

// Storable returns the run, with its stepper, as a part of a checkpoint. Save it from an
// observer, or after Execute has stopped at one; restore it before Execute, on a grid that
// may be longer. The observers' own state is not included.
func (r *Run) Storable() (Storable, error) {
	stepper, ok := r.Stepper.(Storable)
	if !ok {
		return nil, errors.New("this stepper cannot be stored")
	}
	return storedRun{Storable: stepper, run: r}, nil
}

// storedRun has the stepper's records, and puts the run's own state before the stepper's.
type storedRun struct {
	Storable
	run *Run
}

func (s storedRun) State() []Array {
	r, e := s.run, s.run.equilibrium
	var window []complex128
	for _, slice := range r.window {
		for _, list := range slice.lists() {
			window = append(window, list...)
		}
		for _, v := range slice.numbers() {
			window = packing.Append(window, *v)
		}
	}
	arrays := []Array{
		{Data: packing.Append(nil, float64(r.computed()), float64(r.reported), r.totals.work, e.Mu, e.Electrons, e.Energy, r.totals.electrons, r.totals.energy)},
		{Data: window, Stride: len(window) / len(r.window)},
	}
	if e.Switching != nil {
		arrays[0].Data = packing.Append(arrays[0].Data, e.Switching.Time, e.Switching.Drift)
	}
	if r.description.Relaxation > 0 {
		arrays = append(arrays, Array{Data: packing.Append(nil, r.totals.forgotten[:]...)})
	}
	for _, slice := range r.window[r.reported-r.window[0].Step:] { // only in a lead-in
		arrays = append(arrays, Array{Data: packing.Append(nil, float64(len(slice.Samples)))})
		for _, sample := range slice.Samples {
			label := []complex128{complex(float64(sample.Branch), float64(sample.Spin)), complex(sample.Time, float64(sample.Point)), complex(sample.Prime, 0)}
			arrays = append(arrays, Array{Data: label},
				Array{Data: sample.G.Data}, Array{Data: sample.F.Data}, Array{Data: sample.Hole[0]}, Array{Data: sample.Hole[1]})
		}
	}
	return append(arrays, s.Storable.State()...)
}

// lists are the complex values that the stepper sets.
func (s *Slice) lists() [][]complex128 {
	return [][]complex128{s.Density.Data, s.Spin.Data, s.Hops, s.Momentum, s.Transverse[0].Data, s.Transverse[1].Data, s.SpinHops[0], s.SpinHops[1], s.SpinHops[2], s.Pairs.Data}
}

// numbers lists the real values that the stepper sets.
func (s *Slice) numbers() (values []*float64) {
	for _, list := range [][]float64{s.DoubleOccupancy, s.KickResponse, s.Extra, s.Inflow, s.Sources, s.Displacements} {
		for i := range list {
			values = append(values, &list[i])
		}
	}
	return append(values, &s.InteractionEnergy, &s.Asymmetry, &s.HoleSum, &s.HoleOnTop, &s.Bound, &s.PhononEnergy, &s.EnergyInflow, &s.MemoryTail)
}

func (s storedRun) RestoreState(arrays [][]complex128) error {
	r, c, position := s.run, &packing.Cursor{Arrays: arrays}, make([]complex128, 8)
	if len(arrays) > 0 && len(arrays[0]) > len(position) { // with a Switching
		position = make([]complex128, len(position)+2)
	}
	c.Fill(position)
	computed, onGrid := packing.Integer(position[0], LeadIn+1, r.Grid.Steps+seams.Beyond+1)
	reported, inWindow := packing.Integer(position[1], max(0, computed-seams.Beyond), min(computed, r.Grid.Steps+1))
	if !c.Require(onGrid && inWindow && len(c.Arrays) > 0) {
		return packing.ErrMismatch
	}
	r.started, r.reported, r.totals = true, reported, totals{work: real(position[2]), electrons: real(position[6]), energy: real(position[7])}
	r.equilibrium = Equilibrium{Mu: real(position[3]), Electrons: real(position[4]), Energy: real(position[5])}
	if rest := position[8:]; len(rest) > 0 {
		r.equilibrium.Switching = &Switching{Time: real(rest[0]), Drift: real(rest[1])}
	}
	r.seams, r.window = nil, nil
	sample := r.open(0)
	length := len(slices.Concat(sample.lists()...)) + len(sample.numbers())
	count := len(c.Arrays[0]) / length
	if !c.Require(count > LeadIn && count >= computed-reported && count <= min(computed, 2*seams.Beyond)) {
		return packing.ErrMismatch
	}
	r.window = nil
	for step := computed - count; step < computed; step++ {
		r.open(step)
	}
	window := make([]complex128, count*length)
	c.Fill(window)
	r.description = Describe(r.Stepper)
	if r.description.Relaxation > 0 {
		c.Fill(position[:2])
		r.totals.forgotten = [2]float64{real(position[0]), real(position[1])}
	}
	for _, slice := range r.window {
		for _, list := range slice.lists() {
			window = window[copy(list, window):]
		}
		for _, v := range slice.numbers() {
			*v, window = real(window[0]), window[1:]
		}
		if slice.Step >= reported {
			slice.Samples = restoreSamples(c, slice, r.Model.Momenta())
		}
	}
	if !c.Require(true) {
		return packing.ErrMismatch
	}
	return s.Storable.RestoreState(c.Arrays)
}

func restoreSamples(c *packing.Cursor, slice *Slice, momenta int) (samples []Sample) {
	n := slice.Density.N
	if slice.Transverse[0].N+slice.Pairs.N > 0 {
		n *= 2
	}
	for range c.Integer(0, len(c.Arrays)) {
		a := c.Take(5)
		if !c.Require(packing.Shaped(a, 3, n*n, n*n, 0, 0) || packing.Shaped(a, 3, n*n, n*n, n*n*n, n*n*n)) {
			return nil
		}
		branch, ok := packing.Integer(complex(real(a[0][0]), 0), 0, int(contour.Imaginary))
		spin, known := packing.Integer(complex(imag(a[0][0]), 0), -1, 1)
		point, inMesh := packing.Integer(complex(imag(a[0][1]), 0), 0, max(0, momenta-1))
		c.Require(ok && known && inMesh)
		samples = append(samples, Sample{
			Branch: contour.Branch(branch), Spin: model.Spin(spin), Point: point, Time: real(a[0][1]), Prime: real(a[0][2]),
			G: contour.Matrix{N: n, Data: a[1]}, F: contour.Matrix{N: n, Data: a[2]}, Hole: [2][]complex128{a[3], a[4]},
		})
	}
	return samples
}
