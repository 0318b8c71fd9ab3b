package vxc

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func TestAdviceNamesOnlyWhatCanBeFollowed(t *testing.T) {
	chain := func(sites int) *model.Model {
		return testkit.Must(model.New(model.Spec{Shape: []int{sites}, Hopping: 1, U: []float64{2}}))
	}
	grid, ground := contour.Grid{Dt: 0.1, Steps: 100}, model.Initial{Beta: math.Inf(1), Electrons: 12}
	for width, want := range map[int]string{4: "window = 6", maxTileWidth: "end it sooner"} {
		s := testkit.Must(New(chain(12), ground, grid, Tiles{Width: width}, Options{}))
		if advice := strings.Join(s.Describe().Advice, "\n"); !strings.Contains(advice, want) {
			t.Errorf("width %d: %s", width, advice)
		}
	}
	for want, c := range map[string]struct {
		sites, points int
		beta          float64
	}{"model.sites": {300, 10, 0.001}, "output.tau_points": {20, 50000, 0.001}, "initial.beta": {20, 10, 1000}} {
		_, err := New(chain(c.sites), model.Initial{Beta: c.beta}, grid, Exchange{}, Options{Sampling: propagate.Sampling{TauPoints: c.points}})
		if bad := (*model.Error)(nil); !errors.As(err, &bad) || bad.Key != want {
			t.Errorf("%v: %v", c, err)
		}
	}
}
