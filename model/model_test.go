package model_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestLatticesHaveTheirBands(t *testing.T) {
	for _, spec := range []model.Spec{
		{Shape: []int{5}}, {Shape: []int{5}, Periodic: []bool{true}},
		{Shape: []int{3, 4}, Periodic: []bool{false, true}}, {Shape: []int{3, 1, 2}, Periodic: []bool{true, false, false}},
	} {
		spec.Hopping, spec.OnSite = 0.7, []float64{0.2}
		want := []float64{0.2}
		for axis, length := range spec.Shape {
			var next []float64
			for k := 1; k <= length; k++ {
				momentum := math.Pi * float64(k) / float64(length+1)
				if spec.Periodic != nil && spec.Periodic[axis] {
					momentum = 2 * math.Pi * float64(k) / float64(length)
				}
				for _, e := range want {
					next = append(next, e-1.4*math.Cos(momentum))
				}
			}
			want = next
		}
		slices.Sort(want)
		for i, e := range linalg.NewEigen(len(want)).Values(Must(model.New(spec)).Hamiltonian().OneBody.Data) {
			Near(t, "a level", e, want[i], 1e-13)
		}
	}
}

func TestDrivesFollowTheConventions(t *testing.T) {
	constant := func(v float64) func(float64) float64 { return func(float64) float64 { return v } }
	h := Must(model.New(model.Spec{Shape: []int{3, 2}, Periodic: []bool{true, false}, Hopping: 1, U: []float64{2}, Drives: []model.Drive{
		{Term: model.Peierls, Value: constant(0.3)},
		{Term: model.Field, Value: math.Cos},
		{Term: model.Peierls, Bonds: []model.Bond{{From: 3, To: 0}}, Value: constant(0.1)},
		{Term: model.Hopping, Sites: []int{0, 1}, Value: constant(0.5)},
		{Term: model.Field, Axis: 1, Value: constant(2)},
		{Term: model.HubbardU, Sites: []int{4}, Value: constant(1)},
	}})).Hamiltonian()
	if h.OneBody.At(1, 0) != -1 || h.Interaction.U[4] != 2 {
		t.Error("the initial Hamiltonian is driven")
	}
	h.SetTime(7.3)
	phase := 0.3 + math.Sin(7.3)
	for at, want := range map[[2]int]complex128{
		{1, 0}: cmplx.Rect(-1.5, phase), {0, 1}: cmplx.Rect(-1.5, -phase), {0, 2}: cmplx.Rect(-1, phase),
		{0, 3}: cmplx.Rect(-1, 0.1), {4, 1}: -1, {0, 0}: -1, {5, 5}: 1, {4, 0}: 0,
	} {
		Below(t, "the error of an element", cmplx.Abs(h.OneBody.At(at[0], at[1])-want), 1e-13)
	}
	if !slices.Equal(h.Interaction.U, []float64{2, 2, 2, 2, 3, 2}) {
		t.Errorf("U = %v", h.Interaction.U)
	}
}

func TestRingAndItsMatrixTakeTheSameFlux(t *testing.T) {
	drives := []model.Drive{{Term: model.Peierls, Value: math.Sin}}
	ring := Must(model.New(model.Spec{Shape: []int{4}, Periodic: []bool{true}, Hopping: 1, Drives: drives})).Hamiltonian()
	matrix := Must(model.New(model.Spec{H: [][]complex128{{0, -1, 0, -1}, {-1, 0, -1, 0}, {0, -1, 0, -1}, {-1, 0, -1, 0}}, Drives: drives})).Hamiltonian()
	ring.SetTime(1)
	matrix.SetTime(1)
	Below(t, "the difference", linalg.Distance(ring.OneBody.Data, matrix.OneBody.Data), 0)
}
