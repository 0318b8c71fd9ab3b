package method

import (
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/kadanoffbaym/gkba"
	"github.com/keldysh-go/keldysh/kadanoffbaym/steady"
	"github.com/keldysh-go/keldysh/model"
)

const maxSwitchingTime = 1e12

func readGKBA(f *runfile.File) Method {
	t, switchingTime := f.Method(), 0.0
	c := channel.Named(t.Choice("self_energy", nil, channelNames()...))
	if t.Has("switching_time") {
		switchingTime = t.Between("switching_time", nil, 0, maxSwitchingTime)
		if switchingTime == 0 {
			switchingTime = gkba.NoSwitching
		}
	}
	purify, order := c != nil && t.Has("purify") && t.Boolean("purify", false), orderUnder(f.Model, rungekutta.Order)
	if purify {
		order = 1
	}
	m := Method{Descriptor: descriptor.GKBA(c), Order: order, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return gkba.New(m, initial, grid, c, gkba.Options{SwitchingTime: switchingTime, Purify: purify, Follows: s.Follows, Threads: s.Threads})
	}}
	if c == nil { // the ansatz is then exact
		m.Steady = steadyState(f, nil, steady.Options{})
	}
	return m
}

// channelNames are the names of the channels and of Hartree-Fock.
func channelNames() []string {
	list := []string{descriptor.KadanoffBaym(nil).Name}
	for _, c := range channel.All {
		list = append(list, c.Name)
	}
	return slices.Sorted(slices.Values(list))
}
