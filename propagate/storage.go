package propagate

import (
	"errors"

	"github.com/keldysh-go/keldysh/internal/packing"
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

// storedRun has the stepper's records, and puts two arrays before the stepper's state.
type storedRun struct {
	Storable
	run *Run
}

func (s storedRun) sliceLength() int {
	n := s.run.Model.Sites()
	return n*n + 2*n + 2
}

func (s storedRun) State() []Array {
	r, e := s.run, s.run.equilibrium
	var window []complex128
	for _, slice := range r.window {
		window = packing.Append(append(window, slice.Density.Data...), slice.DoubleOccupancy...)
		window = packing.Append(packing.Append(window, slice.KickResponse...), slice.InteractionEnergy, slice.Asymmetry)
	}
	position := packing.Append(nil, float64(r.computed()), float64(r.reported), r.work, e.Mu, e.Electrons, e.Energy)
	return append([]Array{{Data: position}, {Data: window, Stride: s.sliceLength()}}, s.Storable.State()...)
}

func (s storedRun) RestoreState(arrays [][]complex128) error {
	r, n := s.run, s.run.Model.Sites()
	if len(arrays) < 2 || !packing.Shaped(arrays[:2], 6, (LeadIn+1)*s.sliceLength()) {
		return packing.ErrMismatch
	}
	computed, onGrid := packing.Integer(arrays[0][0], LeadIn+1, max(LeadIn, r.Grid.Steps)+1)
	reported, inWindow := packing.Integer(arrays[0][1], computed-LeadIn-1, min(computed, r.Grid.Steps+1))
	if !onGrid || !inWindow || computed > LeadIn+1 && reported != computed {
		return packing.ErrMismatch
	}
	position := packing.Reals(arrays[0])
	r.started, r.reported, r.work = true, reported, position[2]
	r.equilibrium = Equilibrium{Mu: position[3], Electrons: position[4], Energy: position[5]}
	for k := range LeadIn + 1 {
		slice, data := r.open(computed-LeadIn-1+k), arrays[1][k*s.sliceLength():][:s.sliceLength()]
		rest := packing.Reals(data[copy(slice.Density.Data, data):])
		copy(slice.DoubleOccupancy, rest)
		copy(slice.KickResponse, rest[n:])
		slice.InteractionEnergy, slice.Asymmetry = rest[2*n], rest[2*n+1]
	}
	return s.Storable.RestoreState(arrays[2:])
}
