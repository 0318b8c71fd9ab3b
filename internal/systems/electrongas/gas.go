// Package electrongas holds the studies of the electron gas: its exchange and correlation holes
// and potentials, the quasiparticle model with plasmon satellites, and that model's local-density
// form. Units are atomic, G is that of one spin, and numbers in parentheses are the equations of
// Aryasetiawan, "Density-Functional Green Function Theory".
package electrongas

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

// gas is the paramagnetic homogeneous electron gas.
type gas struct {
	rs, density     float64 // of both spins
	kF, eF, plasmon float64
}

func newGas(rs float64) gas {
	density := 3 / (4 * math.Pi * rs * rs * rs)
	eF := fermiEnergy(density)
	return gas{rs: rs, density: density, kF: math.Sqrt(2 * eF), eF: eF, plasmon: math.Sqrt(4 * math.Pi * density)}
}

func readGas(t *runfile.Table) gas { return newGas(t.Between("rs", 4.0, 0.1, 100)) }

// values starts the summary of a study.
func (g gas) values() map[string]float64 {
	return map[string]float64{"fermi_momentum": g.kF, "fermi_energy": g.eF, "plasmon_energy": g.plasmon}
}

func fermiEnergy(density float64) float64 { return kinetic(math.Cbrt(3 * math.Pi * math.Pi * density)) }

func kinetic(k float64) float64 { return k * k / 2 }

// cis is exp(ix).
func cis(x float64) complex128 {
	sin, cos := math.Sincos(x)
	return complex(cos, sin)
}

// sinc is sin(x)/x, the average of a plane wave over a sphere.
func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(x) / x
}
