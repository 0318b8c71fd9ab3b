package validation

import (
	"math"

	"github.com/keldysh-go/keldysh/propagate"
)

// Row is all that an audit needs of a step, so it can be made again from a run's tables.
type Row struct {
	Time          float64
	Electrons     float64
	OneBodyEnergy float64   // times the model's Hbar, as is the residual of the energy
	Residuals     []float64 // in the order of the checks
}

// tailWeight turns the tail, which is that of one spin and one of the two terms of the equal-time
// equation, into a rate of electrons.
const tailWeight = 4

// Enter records a step. Observe calls it. Rows come in order, and one that is entered twice counts once.
func (a *Audit) Enter(row Row) {
	dt := row.Time - a.last.Time
	// The tail is a bound without a sign, and a reservoir forgets old errors. So a state that has come to rest is not drifting.
	motion := math.Abs(row.Electrons-a.last.Electrons) + math.Abs(row.OneBodyEnergy-a.last.OneBodyEnergy)/a.Scale
	for i, residual := range row.Residuals {
		c := &a.Checks[i]
		c.Record(row.Time, residual)
		switch c.Law {
		case propagate.Continuity:
			c.add(row.Time, (residual-a.relaxation*c.SumTolerance)*dt) // a rate below that leaves less than the tolerance in the state
		case propagate.MemoryTail:
			c.add(row.Time, min(tailWeight*residual*dt, motion))
		}
	}
	a.last = row
}
