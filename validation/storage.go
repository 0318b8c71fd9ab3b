package validation

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// numbers lists all that an audit has learnt from its run.
func (a *Audit) numbers() []*float64 {
	list := []*float64{&a.last.Time, &a.last.Electrons, &a.last.OneBodyEnergy}
	for i := range a.Checks {
		c := &a.Checks[i]
		list = append(list, &c.Residual, &c.Max, &c.MaxTime, &c.Violated, &c.Sum)
	}
	return list
}

// laws is the set of those that are checked.
func (a *Audit) laws() (set propagate.Laws) {
	for _, c := range a.Checks {
		set |= c.Law
	}
	return set
}

// Records implements propagate.Storable. An audit has none.
func (*Audit) Records() int { return 0 }

// Record implements propagate.Storable.
func (*Audit) Record(int, func(int) []complex128) []propagate.Array { return nil }

// State implements propagate.Storable. Save an audit beside its run, or the resumed run forgets what it has failed.
func (a *Audit) State() []propagate.Array {
	var numbers []complex128
	for _, v := range a.numbers() {
		numbers = packing.Append(numbers, *v)
	}
	return []propagate.Array{{Data: packing.Append(nil, float64(a.laws()))}, {Data: numbers}}
}

// RestoreRecord implements propagate.Storable.
func (*Audit) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// RestoreState implements propagate.Storable, for an audit of the same laws.
func (a *Audit) RestoreState(arrays [][]complex128) error {
	numbers := a.numbers()
	if !packing.Shaped(arrays, 1, len(numbers)) || real(arrays[0][0]) != float64(a.laws()) {
		return packing.ErrMismatch
	}
	for i, v := range numbers {
		*v = real(arrays[1][i])
	}
	return nil
}
