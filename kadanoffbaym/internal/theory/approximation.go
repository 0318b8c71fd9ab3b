package theory

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Approximation is a self-energy, taken apart.
type Approximation struct {
	Channel *channel.Channel // nil is Hartree-Fock
	Solver  solver           // IPT, NCA or nil
	Own     []selfenergy.Term
	Cells   []int // those of Projected, or nil
}

// solver is a self-energy that only dynamical mean-field theory has.
type solver interface {
	selfenergy.SelfEnergy
	descriptor() descriptor.Descriptor
}

func (IPT) descriptor() descriptor.Descriptor { return descriptor.IPT }
func (NCA) descriptor() descriptor.Descriptor { return descriptor.NCA }

// Guarantees implements selfenergy.SelfEnergy.
func (IPT) Guarantees() propagate.Laws {
	return propagate.FSum | propagate.Hermiticity | propagate.Occupations | propagate.Gauge
}

// Guarantees implements selfenergy.SelfEnergy.
func (NCA) Guarantees() propagate.Laws { return propagate.Conserving }

// untyped is a Local that is no Term.
type untyped struct{ selfenergy.Local }

func (untyped) Traits() selfenergy.Traits { return selfenergy.Traits{} }

// Resolve takes a self-energy apart. Its error is a *model.Error.
func Resolve(sigma selfenergy.SelfEnergy) (a Approximation, err error) {
	if err := a.take(sigma); err != nil {
		return a, &model.Error{Key: "method.self_energy", Reason: err.Error()}
	}
	if a.Solver != nil && a.Cells == nil {
		return a, &model.Error{Key: "method.self_energy", Reason: a.Descriptor().Name + " is an impurity solver; it needs the method dmft"}
	}
	return a, nil
}

// take is the one place that knows the exported types of the built-in self-energies.
func (a *Approximation) take(sigma selfenergy.SelfEnergy) error {
	switch sigma := sigma.(type) {
	case nil:
	case *channel.Channel:
		a.Channel = sigma // which may be nil
	case selfenergy.SecondBorn:
		a.Channel = channel.SecondBorn
	case selfenergy.GW:
		a.Channel = channel.GW
	case selfenergy.TMatrix:
		a.Channel = channel.TMatrix
	case selfenergy.TMatrixPH:
		a.Channel = channel.TMatrixPH
	case IPT:
		a.Solver, a.Channel = sigma, channel.SecondBorn
	case NCA:
		a.Solver = sigma
	case Projected:
		a.Cells = sigma.Cells
		return a.take(sigma.Solver)
	case selfenergy.Sum:
		if slices.Contains(sigma.Terms, nil) {
			return errors.New("a sum has a nil term")
		}
		err := a.take(sigma.Base)
		a.Own = append(a.Own, sigma.Terms...)
		return err
	case selfenergy.Term:
		a.Own = append(a.Own, sigma)
	case selfenergy.Local:
		a.Own = append(a.Own, untyped{sigma})
	default:
		return fmt.Errorf("a self-energy of your own must implement selfenergy.Local, which %T does not", sigma)
	}
	return nil
}

// Descriptor describes the two-time method.
func (a Approximation) Descriptor() descriptor.Descriptor {
	d := descriptor.KadanoffBaym(a.Channel)
	if a.Cells != nil {
		d = descriptor.DMFT(a.Channel)
	}
	if a.Solver != nil {
		d = a.Solver.descriptor()
	}
	for _, t := range a.Own {
		d = d.With(t.Traits().Name)
	}
	return d
}

// Strong reports whether the electrons' mean field is no guide to the solution.
func (a Approximation) Strong() bool { return a.Solver == NCA{} }
