package gkba

import (
	"cmp"
	"context"
	"errors"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/propagate"
)

// follower is a second motion, which carries G along.
type follower struct {
	dyson  *g1g2.Dyson
	motion *timelocal.Motion
	rewind func() // takes the stepper's own back to t = 0
}

// ErrNoExpansion is a run that Follow does not take.
var ErrNoExpansion = errors.New("the real-time Dyson expansion is not built for phonons, leads or baths")

func (s *Stepper) newDyson() *g1g2.Dyson {
	return g1g2.NewDyson(g1g2.NewPairs(s.system, s.channel, s.initial.Beta, s.pool))
}

// Follow gives G<(t,t') and G>(t,t') with lifetimes and satellites, by the real-time Dyson expansion. t' is the step prime, and t runs from
// there to the step last, in either direction. The lines are those of propagate.Historian, and the data hold only during a visit.
//
// It takes the place of Step, in a stepper whose Options say Follows: call it after Start, as often as need be. It is fastest if prime never falls.
func (s *Stepper) Follow(ctx context.Context, prime, last int, visit func(step, line int, lesser, greater []complex128)) error {
	if s.open() || s.system.Model.Phonons() != nil {
		return ErrNoExpansion
	}
	if !s.options.Follows || s.motion == nil {
		return errors.New("the stepper must have been made with Follows, and started")
	}
	if s.follower == nil {
		s.prepareFollower()
	}
	f := s.follower
	if prime < s.step {
		f.rewind()
		s.step = 0
	}
	for ; s.step < prime; s.step++ {
		if err := cmp.Or(ctx.Err(), s.advance(s.step)); err != nil {
			return err
		}
	}
	variables := f.motion.Y[s.system.Size():]
	copy(f.motion.Y, s.motion.Y)
	f.dyson.Begin(variables, f.motion.Rho())
	f.motion.Changed()
	for step, direction := prime, cmp.Compare(last, prime); ; step += direction {
		f.dyson.Green(variables, func(line int, lesser, greater []complex128) { visit(step, line, lesser, greater) })
		if step == last {
			return nil
		}
		if err := cmp.Or(ctx.Err(), s.move(f.motion, step, step+direction)); err != nil {
			return err
		}
	}
}

func (s *Stepper) prepareFollower() {
	dyson := s.newDyson()
	s.follower = &follower{dyson: dyson, motion: timelocal.NewMotion(s.system, dyson, s.motion.Rho()), rewind: s.motion.Save()}
	s.follower.motion.Purifier, s.follower.motion.Past = s.motion.Purifier, nil
}

// FollowCost is what Follow takes beyond the run itself, for each step from prime to last.
func (s *Stepper) FollowCost() propagate.Cost {
	dyson := s.newDyson()
	one, length := dyson.Cost(), float64(dyson.Length())
	return propagate.Cost{Memory: one.Memory + 16*(timelocal.Vectors+3)*length, KernelFlops: 7 * one.KernelFlops, PlainFlops: 7 * (one.PlainFlops + 20*length), Power: 1}
}
