package gkba

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// This file evaluates the collision integral of the GKBA as it is defined, from two-time functions
// and the formulas of package selfenergy, along a trajectory of the stepper.

type matrix = []complex128

const greater, lesser = 0, 1

func product(a, b matrix) matrix {
	c := make(matrix, len(a))
	linalg.Mul(int(math.Sqrt(float64(len(a)))), c, a, b)
	return c
}

func plus(a matrix, factor complex128, b matrix) matrix {
	c := slices.Clone(a)
	kernel.Axpy(c, factor, b)
	return c
}

func elements(n int, f func(i, j int) complex128) matrix {
	c := make(matrix, n*n)
	for at := range c {
		c[at] = f(at%n, at/n)
	}
	return c
}

// instant is a point of the trajectory, with a matrix for each spin.
type instant struct {
	rho, field, u [2]matrix // u is the Hartree-Fock propagator from t = 0
	w             model.Interaction
	energy        float64 // beyond Hartree-Fock
}

func trajectory(t *testing.T, m *model.Model, initial model.Initial, sigma selfenergy.SelfEnergy, grid contour.Grid) (path []instant, audit *Trace) {
	system, n := meanfield.NewSystem(m, basis.Collinear), m.Sites()
	audit = Record(t, m, grid, Must(New(m, initial, grid, sigma, Options{SwitchingTime: NoSwitching})), propagate.ObserverFunc(func(s *propagate.Slice) error {
		rho, field, mean := slices.Repeat(s.Density.Data, 2), make(matrix, 2*n*n), system.NewSlice()
		for k, v := range s.Spin.Data {
			rho[k], rho[k+n*n] = rho[k]+v, rho[k]-v
		}
		linalg.Scale(rho, 0.5)
		system.SetTime(s.Time)
		system.Field(field, rho)
		system.Measure(mean, rho)
		w := system.H.Interaction
		w.U = slices.Clone(w.U)
		path = append(path, instant{
			rho: [2]matrix{rho[:n*n], rho[n*n:]}, field: [2]matrix{field[:n*n], field[n*n:]}, w: w, energy: s.InteractionEnergy - mean.InteractionEnergy,
		})
		return nil
	}))
	for spin := range 2 { // the classical Runge-Kutta method, over two steps at a time
		path[0].u[spin] = make(matrix, n*n)
		linalg.AddDiagonal(n, path[0].u[spin], 1)
		for k, h := 0, complex(0, -grid.Dt); k+2 < len(path); k += 2 {
			u := path[k].u[spin]
			k1 := product(path[k].field[spin], u)
			k2 := product(path[k+1].field[spin], plus(u, h, k1))
			k3 := product(path[k+1].field[spin], plus(u, h, k2))
			k4 := product(path[k+2].field[spin], plus(u, 2*h, k3))
			path[k+2].u[spin] = plus(u, h/3, plus(plus(k1, 1, k4), 2, plus(k2, 1, k3)))
		}
	}
	return path, audit
}

// ansatz has G≷ for all pairs of some equidistant instants, by component, spin and the two times.
type ansatz struct {
	n     int
	h     float64
	times []instant
	g     [2][2][][]matrix
}

func newAnsatz(n int, path []instant, stride int, dt float64) *ansatz {
	a := &ansatz{n: n, h: float64(stride) * dt}
	for k := 0; k < len(path); k += stride {
		a.times = append(a.times, path[k])
	}
	adjoint := func(x matrix, sign complex128) matrix {
		return elements(n, func(i, j int) complex128 { return sign * cmplx.Conj(x[j+i*n]) })
	}
	for index := range 4 {
		component, spin, g := index/2, index%2, make([][]matrix, len(a.times))
		for t, late := range a.times {
			g[t] = make([]matrix, len(a.times))
			for s, early := range a.times[:t+1] {
				equal := plus(make(matrix, n*n), 1i, early.rho[spin])
				if component == greater {
					linalg.AddDiagonal(n, equal, -1i)
				}
				g[t][s] = product(product(late.u[spin], adjoint(early.u[spin], 1)), equal)
				g[s][t] = adjoint(g[t][s], -1)
			}
		}
		a.g[component][spin] = g
	}
	return a
}

// trapezoid is the weight of point k in the integral from 0 to end.
func (a *ansatz) trapezoid(k, end int) float64 { return a.h * float64(min(k+1, end)-max(k-1, 0)) / 2 }

// dressed returns (v χ v)≷ from the last time to every time, where χ = P + sign χ v P.
func (a *ansatz) dressed(bubble func(component, t, s int) matrix, sign float64) (chi [2][]matrix) {
	n, last := a.n, len(a.times)-1
	var v []matrix
	var vp [2][][]matrix
	for t, now := range a.times {
		v = append(v, make(matrix, n*n))
		for i, u := range now.w.U {
			v[t][i*(n+1)] = complex(u, 0)
			for _, c := range now.w.Couplings(i) {
				v[t][i+c.Site*n] = complex(c.Value, 0)
			}
		}
		for c := range 2 {
			chi[c], vp[c] = append(chi[c], bubble(c, last, t)), append(vp[c], nil)
			for s := range a.times {
				vp[c][t] = append(vp[c][t], product(v[t], bubble(c, t, s)))
			}
		}
	}
	for change := 1.0; change > 1e-11; {
		change = 0
		for index := range 2 * len(a.times) {
			c, s := index%2, index/2
			next := bubble(c, last, s)
			for k := range a.times { // χ^R v P≷ + χ≷ v P^A
				kernel.MulAdd(next, chi[greater][k], vp[c][k][s], n, n, n, sign*a.trapezoid(k, last))
				kernel.MulAdd(next, chi[lesser][k], vp[c][k][s], n, n, n, -sign*a.trapezoid(k, last))
				if k <= s {
					kernel.MulAdd(next, chi[c][k], vp[lesser][k][s], n, n, n, sign*a.trapezoid(k, s))
					kernel.MulAdd(next, chi[c][k], vp[greater][k][s], n, n, n, -sign*a.trapezoid(k, s))
				}
			}
			change, chi[c][s] = max(change, linalg.Distance(next, chi[c][s])), next
		}
	}
	for index := range 2 * len(a.times) {
		c, s := index%2, index/2
		chi[c][s] = product(product(v[last], chi[c][s]), v[s])
	}
	return chi
}

// selfEnergy returns Σ≷ of one spin from the last time to an earlier one.
func (a *ansatz) selfEnergy(sigma selfenergy.SelfEnergy, spin int) func(component, s int) matrix {
	n, last, other := a.n, len(a.times)-1, 1-spin
	forward := func(spin, c, t, s, i, j int) complex128 { return a.g[c][spin][t][s][i+j*n] }
	backward := func(spin, c, t, s, i, j int) complex128 { return a.g[1-c][spin][s][t][j+i*n] }
	series := func(sign float64, bubble, closing func(c, t, s, i, j int) complex128) func(c, s int) matrix {
		chi := a.dressed(func(c, t, s int) matrix {
			return elements(n, func(i, j int) complex128 { return bubble(c, t, s, i, j) })
		}, sign)
		return func(c, s int) matrix {
			return elements(n, func(i, j int) complex128 { return chi[c][s][i+j*n] * closing(c, last, s, i, j) })
		}
	}
	switch sigma.(type) {
	case selfenergy.GW:
		return series(1, func(c, t, s, i, j int) complex128 {
			return -1i * (forward(0, c, t, s, i, j)*backward(0, c, t, s, i, j) + forward(1, c, t, s, i, j)*backward(1, c, t, s, i, j))
		}, func(c, t, s, i, j int) complex128 { return 1i * forward(spin, c, t, s, i, j) })
	case selfenergy.TMatrix:
		return series(1, func(c, t, s, i, j int) complex128 { return 1i * forward(0, c, t, s, i, j) * forward(1, c, t, s, i, j) },
			func(c, t, s, i, j int) complex128 { return -1i * backward(other, c, t, s, i, j) })
	case selfenergy.TMatrixPH:
		return series(-1, func(c, t, s, i, j int) complex128 {
			return -1i * forward(spin, c, t, s, i, j) * backward(other, c, t, s, i, j)
		}, func(c, t, s, i, j int) complex128 { return 1i * forward(other, c, t, s, i, j) })
	}
	p := &selfenergy.Pair{Spin: model.Up}
	return func(c, s int) matrix {
		g := func(c, spin, t, s int) contour.Matrix { return contour.Matrix{N: n, Data: a.g[c][spin][t][s]} }
		p.Left.Interaction, p.Right.Interaction = a.times[last].w, a.times[s].w
		p.Forward, p.Backward, p.OppositeForward, p.OppositeBackward = g(c, spin, last, s), g(1-c, spin, s, last), g(c, other, last, s), g(1-c, other, s, last)
		out := contour.NewMatrix(n)
		if sigma != nil {
			selfenergy.SecondBorn{}.Evaluate(out, p)
		}
		return out.Data
	}
}

// collision is I = ∫ (Σ>(t,s) G<(s,t) - Σ<(t,s) G>(s,t)) ds at the last time.
func (a *ansatz) collision(sigma selfenergy.SelfEnergy, spin int) matrix {
	sum, last, row := make(matrix, a.n*a.n), len(a.times)-1, a.selfEnergy(sigma, spin)
	for s := range a.times {
		kernel.MulAdd(sum, row(greater, s), a.g[lesser][spin][s][last], a.n, a.n, a.n, a.trapezoid(s, last))
		kernel.MulAdd(sum, row(lesser, s), a.g[greater][spin][s][last], a.n, a.n, a.n, -a.trapezoid(s, last))
	}
	return sum
}

func agreesWithTheMemoryIntegral(t *testing.T, spec model.Spec, initial model.Initial, sigma selfenergy.SelfEnergy) {
	const points = 9
	m, grid := Must(model.New(spec)), contour.Grid{Dt: 0.005, Steps: 192}
	path, audit := trajectory(t, m, initial, sigma, grid)
	n, now, energy := m.Sites(), path[grid.Steps], 0.0
	fine, middle, coarse := newAnsatz(n, path, 6, grid.Dt), newAnsatz(n, path, 12, grid.Dt), newAnsatz(n, path, 24, grid.Dt)
	for spin := range 2 {
		collision := plus(plus(coarse.collision(sigma, spin), -20, middle.collision(sigma, spin)), 64, fine.collision(sigma, spin))
		linalg.Scale(collision, 1.0/45) // Romberg's extrapolation
		energy += imag(linalg.Trace(n, collision)) / 2
		residual := plus(collision, 1i, product(now.field[spin], now.rho[spin]))
		linalg.AddAdjoint(n, residual, 1, 1)
		for k, w := range stencil.Derivative(points, points-1) {
			kernel.Axpy(residual, complex(w/grid.Dt, 0), path[grid.Steps+1-points+k].rho[spin])
		}
		Below(t, "the residual of dρ/dt", linalg.MaxAbs(residual), 1e-6)
		if sigma != nil {
			Below(t, "that over the collision term", linalg.MaxAbs(residual)/linalg.MaxAbs(collision), 2e-5)
		}
	}
	Near(t, "the correlation energy", now.energy, energy, 1e-6)
	for _, c := range audit.Audit.Checks {
		if c.Guaranteed {
			Below(t, c.Name, c.Max, 1e-9)
		}
	}
}

func TestTimeLocalFormAgreesWithTheMemoryIntegral(t *testing.T) {
	for name, sigma := range SelfEnergies {
		spec := Triangle(1)
		if name == "t-matrix" || name == "t-matrix-ph" {
			spec.V = nil
		}
		t.Run(name, func(t *testing.T) { agreesWithTheMemoryIntegral(t, spec, Warm, sigma) })
		t.Run(name+", given occupations", func(t *testing.T) {
			agreesWithTheMemoryIntegral(t, spec, model.Initial{Up: []float64{1, 0, 0.3}, Down: []float64{0.1, 1, 0.8}}, sigma)
		})
	}
	t.Run("a spin-dependent drive", func(t *testing.T) {
		spec := Triangle(1)
		spec.Drives[0].Spin = model.Down
		agreesWithTheMemoryIntegral(t, spec, Warm, selfenergy.SecondBorn{})
	})
}

// Eight sites have more pairs than one panel of the stored correlation holds.
func TestLongerChainAgreesWithTheMemoryIntegral(t *testing.T) {
	spec := Quench(8, 1, 1)
	spec.NeighbourV = 0.3
	agreesWithTheMemoryIntegral(t, spec, Warm, selfenergy.SecondBorn{})
}

func TestKickedMoleculeAgreesWithTheMemoryIntegral(t *testing.T) {
	const n = 3
	r, integrals := Seeded(1), make([]float64, n*n*n*n)
	for range 4 {
		x := Random(r, n*n)
		linalg.AddAdjoint(n, x, 1, 0.2)
		for at := range integrals {
			integrals[at] += real(x[at%(n*n)]) * real(x[at/(n*n)])
		}
	}
	spec := model.Spec{
		H:        [][]complex128{{-1, 0.3, 0.2}, {0.3, 0.1, -0.6}, {0.2, -0.6, 0.9}},
		Molecule: &model.Molecule{Core: 1, Integrals: integrals, Positions: [3][][]float64{{{0.2, 1, 0}, {1, -0.4, 0.5}, {0, 0.5, 0.7}}}},
		Drives:   []model.Drive{{Term: model.Field, Kick: 0.4}, {Term: model.Field, Value: math.Cos}},
	}
	agreesWithTheMemoryIntegral(t, spec, Warm, selfenergy.SecondBorn{})
	agreesWithTheMemoryIntegral(t, spec, model.Initial{Up: []float64{1, 1, 0}, Down: []float64{1, 0.2, 0}}, selfenergy.SecondBorn{})
}
