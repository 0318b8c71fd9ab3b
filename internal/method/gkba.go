package method

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/rungekutta"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/gkba"
	"github.com/keldysh-go/keldysh/model"
)

const maxSwitchingTime = 1e12

func readGKBA(f *runfile.File) Method {
	t, switchingTime := f.Method(), 0.0
	name := t.Choice("self_energy", nil, names(theory.Named)...)
	if t.Has("switching_time") {
		if switchingTime = t.Between("switching_time", nil, 0, maxSwitchingTime); switchingTime == 0 {
			switchingTime = gkba.NoSwitching
		}
	}
	return Method{Label: "gkba, " + name, Order: rungekutta.Order, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return gkba.New(m, initial, grid, theory.Named[name], gkba.Options{SwitchingTime: switchingTime, Threads: s.Threads})
	}}
}
