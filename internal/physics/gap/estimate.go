package gap

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// Estimate is the correction to first order in the mass operator of one self-energy.
type Estimate struct {
	Proper    float64 `json:"proper"`     // <L|M(e_L)|L>
	Weight    float64 `json:"weight"`     // Z = 1 / (1 - dM_LL/dω)
	Weighted  float64 `json:"weighted"`   // Z times Proper
	MinusHOMO float64 `json:"minus_homo"` // Proper - <H|M(e_H)|H>
}

// The exact G has a pole at e_H, and at e_L too if the correction vanishes, though M is smooth there. So M is
// interpolated from some points on either side, which are a small share of the Kohn-Sham gap apart.
const (
	points  = 6
	spacing = 1e-3
)

// edge is the level H or L.
type edge struct {
	state    *kohnsham.State // of its spin
	sector   int
	sign     float64 // -1 for H
	orbitals [][]complex128
	omegas   []float64
}

// frontier returns the sector and the level of H, for the sign -1, or of L.
func frontier(all kohnsham.States, sign float64) (sector, level int) {
	best := math.Inf(1)
	for i, s := range all {
		electrons := int(math.Round(2 * floats.Sum(s.Occupations))) // as if both spins had that many
		j := electrons / 2
		if sign < 0 {
			j = (electrons - 1) / 2
		}
		if sign*s.Levels[j] < best {
			sector, level, best = i, j, sign*s.Levels[j]
		}
	}
	return sector, level
}

func newEdge(all kohnsham.States, sign, gap float64) edge {
	sector, level := frontier(all, sign)
	s := all[sector]
	e := edge{state: s, sector: sector, sign: sign}
	for j, energy := range s.Levels {
		if d := energy - s.Levels[level]; d > -1e-7*gap && d < 1e-7*gap {
			e.orbitals = append(e.orbitals, s.Orbital(j))
		}
	}
	for k := range points {
		e.omegas = append(e.omegas, s.Levels[level]+(float64(k)-(points-1)/2.0)*spacing*gap)
	}
	return e
}

// within returns the block of a matrix between the orbitals of the level.
func (e edge) within(a []complex128) (block []complex128) {
	for _, ket := range e.orbitals {
		image := apply(a, ket)
		for _, bra := range e.orbitals {
			block = append(block, cmplxs.Dot(bra, image))
		}
	}
	return block
}

func apply(a, v []complex128) []complex128 {
	image := make([]complex128, len(v))
	kernel.MulAdd(image, a, v, len(v), 1, len(v), 1)
	return image
}

// shift returns the first-order shift of the level under a, and the combination of its orbitals that has it. If a
// splits the level, that is the one next to the gap.
func (e edge) shift(a []complex128) (float64, []complex128) {
	block, n := e.within(a), len(e.orbitals)
	linalg.Scale(block, e.sign)
	values, vectors := linalg.NewEigen(n).Decompose(block)
	return e.sign * values[0], vectors[:n]
}

// expand returns the shift under M and its derivative with respect to ω, given M at the omegas.
func (e edge) expand(mass [][]complex128) (value, derivative float64) {
	sum := func(weights []float64) []complex128 {
		total := make([]complex128, len(mass[0]))
		for k, w := range weights {
			kernel.Axpy(total, complex(w, 0), mass[k])
		}
		return total
	}
	const middle = (points - 1) / 2.0
	value, vector := e.shift(sum(stencil.Interpolation(points, middle)))
	slope := e.within(sum(stencil.Derivative(points, middle)))
	return value, real(cmplxs.Dot(vector, apply(slope, vector))) / (e.omegas[1] - e.omegas[0])
}

// exactMass returns ω - h_s - G(ω)⁻¹ at the omegas.
func (e edge) exactMass(ctx context.Context, ground *manybody.State, system *meanfield.System) ([][]complex128, error) {
	mass, err := ground.Green(ctx, model.Spin(1-2*e.sector), e.omegas)
	for k, m := range mass {
		linalg.Invert(system.N, m, make([]int, system.N))
		kernel.Axpy(m, 1, system.Block(system.OneBody(), e.sector, 0))
		kohnsham.AddPotential(m, e.state.Potential)
		linalg.Scale(m, -1)
		linalg.AddDiagonal(system.N, m, complex(e.omegas[k], 0))
	}
	return mass, err
}

// less returns a matrix less a potential.
func less(a []complex128, v []float64) []complex128 {
	rest := slices.Clone(a)
	kohnsham.AddPotential(rest, floats.ScaleTo(make([]float64, len(v)), -1, v))
	return rest
}

func (r *Result) estimate(name string, edges [2]edge, mass [2][][]complex128) *Estimate {
	below, _ := edges[0].expand(mass[0])
	above, derivative := edges[1].expand(mass[1])
	z := 1 / (1 - derivative)
	if !(z > 0.5 && z < 1+1e-6) {
		r.warn("the quasiparticle weight of the %s self-energy is %.2g; its estimates need one near 1", name, z)
	}
	return &Estimate{Proper: above, Weight: z, Weighted: z * above, MinusHOMO: above - below}
}

func (r *Result) addEstimates(ctx context.Context, ground *manybody.State, all kohnsham.States, system *meanfield.System) (err error) {
	w, edges := system.Vertex.Vertex, [2]edge{newEdge(all, -1, r.KohnSham), newEdge(all, 1, r.KohnSham)}
	frequencies, potentials, stable := modes(all, w)
	var exact, second, screened [2][][]complex128
	var exchange float64
	for i, e := range edges {
		exact[i], err = e.exactMass(ctx, ground, system)
		if err != nil {
			return err
		}
		static := less(system.Block(system.Potentials(all.Density(), vertex.Hartree|vertex.Exchange), e.sector, 0), e.state.Potential)
		second[i] = secondOrder(all, e.state, w).added(static, e.omegas)
		screened[i] = screenedExchange(e.state, frequencies, potentials).added(static, e.omegas)
		// Each spin's v_x has the constant that leaves its own highest level where it is.
		excess := less(static, e.state.Optimized(static))
		own, _ := newEdge(kohnsham.States{e.state}, -1, r.KohnSham).shift(excess)
		shift, _ := e.shift(excess)
		exchange += e.sign * (shift - own)
	}
	r.Estimates.Exact, r.Estimates.SecondOrder = r.estimate("exact", edges, exact), r.estimate("second-order", edges, second)
	r.Estimates.Exchange = &exchange
	if stable {
		r.Estimates.GW = r.estimate("GW", edges, screened)
	} else {
		r.warn("the Kohn-Sham state is unstable in the random-phase approximation, so there is no GW estimate")
	}
	return nil
}
