package dimer

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// The numbers come from an independent diagonalisation, with the fields at t = 0.7.
func TestClosedFormsMatchTheReference(t *testing.T) {
	for _, c := range []struct {
		u, alpha, energy float64
		onSite, between  complex128
	}{
		{2, 0.2360679775, -1.2360679775, 0.285292850258 - 0.214929827911i, 0.210192863613 + 0.223204091295i},
		{4, 0.414213562373, -0.828427124746, 1.04391201955 - 0.621741289777i, 0.829561904754 + 0.69642281892i},
		{8, 0.61803398875, -0.472135955, 3.13314674973 - 1.18020253773i, 2.79092337024 + 1.48184268491i},
	} {
		d := Dimer{U: c.u, Hopping: 1}
		onSite, between := d.Electron(0.7)
		Near(t, "alpha", d.Alpha(), c.alpha, 1e-9)
		Near(t, "the energy", d.Energy(), c.energy, 1e-9)
		Below(t, "the error of Vxc_11", cmplx.Abs(onSite-c.onSite), 1e-9)
		Below(t, "the error of Vxc_12", cmplx.Abs(between-c.between), 1e-9)
	}
}

func TestFieldsAreThoseOfTheTwoParticleGreenFunction(t *testing.T) {
	const time = 1.9
	for _, d := range []Dimer{{U: 3, Hopping: 0.6}, {U: -2, Hopping: 1.4}, {U: 0, Hopping: 1}, {U: 40, Hopping: 1}} {
		m, pool := Must(model.New(model.Spec{Shape: []int{2}, Hopping: d.Hopping, U: []float64{d.U}})), parallel.New(1)
		s, _, err := manybody.Prepare(t.Context(), m, model.Initial{Beta: math.Inf(1), Electrons: 2}, pool)
		if err != nil {
			t.Fatal(err)
		}
		_, energy := s.Initial()
		Near(t, "the energy", d.Energy(), energy, 1e-11)
		for change, field := range map[manybody.Change]func(float64) (complex128, complex128){manybody.Add: d.Electron, manybody.Remove: d.Hole} {
			x, c, f := s.NewExcited(change, 1, pool), manybody.NewCorrelation(2, 1), make([]complex128, 2)
			x.Set(s, 0)
			if err := x.Evolve(0, time); err != nil {
				t.Fatal(err)
			}
			c.Correlate(s, x, s.Densities())
			c.Field(f, m.Hamiltonian().Interaction)
			onSite, between := field(time)
			Below(t, "the error of Vxc_11 G_11", cmplx.Abs(onSite*c.G[0]-f[0]), 1e-9)
			Below(t, "the error of Vxc_21 G_21", cmplx.Abs(between*c.G[1]-f[1]), 1e-9)
		}
	}
}
