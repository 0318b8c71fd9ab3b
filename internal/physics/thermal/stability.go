package thermal

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

// marginal is the negative curvature below which a state is unstable. A continuous symmetry gives 0, and free electrons 1.
const marginal = 1e-5

// curvature is the second derivative of the free energy at a solution. In the orbitals of the solution, with
// δρ_ab = w_ab x_ab and K the change of the mean field with ρ,
//
//	δ²Ω = ½ x† (1 + w K w) x,     w_ab² = (f_a - f_b) / (e_b - e_a)
type curvature struct {
	*hartreeFock
	orbitals, adjoints []complex128 // per block
	weights            []float64    // w
	number             []complex128 // the unit vector x that changes the number, if that is fixed
	half, reference    []complex128 // a density matrix and its field, from which changes are counted
}

func (hf *hartreeFock) newCurvature(s *State) *curvature {
	n, field := hf.system.N, hf.field(s.Density)
	c := &curvature{hartreeFock: hf, adjoints: make([]complex128, len(field)), number: make([]complex128, len(field)), half: halfFilled(hf.system)}
	c.reference = hf.field(c.half)
	for block, eigen := range hf.eigen {
		levels, orbitals := eigen.Decompose(hf.system.FromMu(field[block*n*n:][:n*n], s.Mu))
		c.orbitals = append(c.orbitals, orbitals...)
		linalg.Adjoint(n, c.adjoints[block*n*n:], orbitals, 1)
		for at := range n * n {
			w := math.Sqrt(s.Beta * occupationSlope(s.Beta*(levels[at%n]-s.Mu), s.Beta*(levels[at/n]-s.Mu)))
			c.weights = append(c.weights, w)
		}
	}
	if hf.initial.Electrons != 0 {
		hf.system.AddNumber(c.number, 1)
		if hf.system.Kind == basis.Nambu { // else it is diagonal in any orbitals, which rounding would spoil
			turn(n, c.number, c.adjoints)
		}
		linalg.ScaleRows(c.number, c.weights)
	}
	if norm := cmplxs.Norm(c.number, 2); norm > 1e-100 {
		linalg.Scale(c.number, 1/norm)
	}
	return c
}

// occupationSlope is (f(x) - f(y)) / (y - x) of the Fermi function, also where x and y are equal.
func occupationSlope(x, y float64) float64 {
	low, high := min(x, y), max(x, y)
	ratio := 1.0
	if high > low {
		ratio = -math.Expm1(low-high) / (high - low)
	}
	return dlr.Fermi(low) * dlr.Fermi(-high) * ratio
}

// turn replaces each block a of a list by u a u†.
func turn(n int, list, u []complex128) {
	half := make([]complex128, n*n)
	for at := 0; at < len(list); at += n * n {
		linalg.Mul(n, half, u[at:], list[at:])
		clear(list[at:][:n*n])
		kernel.MulAdjointAdd(list[at:], half, u[at:], n, n, n, 1)
		linalg.AddAdjoint(n, list[at:], 1, 0.5)
	}
}

// fieldChange returns K δρ. It overwrites δρ.
func (c *curvature) fieldChange(change []complex128) []complex128 {
	c.keepReal(change)
	cmplxs.Add(change, c.half)
	field := c.field(change)
	cmplxs.Sub(field, c.reference)
	return field
}

// potential returns K w x, over the sites.
func (c *curvature) potential(x []complex128) []complex128 {
	change := slices.Clone(x)
	linalg.ScaleRows(change, c.weights)
	turn(c.system.N, change, c.orbitals)
	return c.fieldChange(change)
}

// response turns a potential into the vector x that it would push against, at the same number.
func (c *curvature) response(potential []complex128) []complex128 {
	turn(c.system.N, potential, c.adjoints)
	linalg.ScaleRows(potential, c.weights)
	kernel.Axpy(potential, -cmplxs.Dot(c.number, potential), c.number)
	return potential
}

// softestMode returns the lowest curvature at a solution, and the change of the field that belongs to it.
func (hf *hartreeFock) softestMode(s *State) (value float64, direction []complex128, err error) {
	c := hf.newCurvature(s)
	start := c.response(c.fieldChange(hf.noise(rand.New(rand.NewPCG(1, 1)))))
	value, x, err := lowestMode(hf.ctx, start, 1e-9, func(x []complex128) []complex128 {
		y := c.response(c.potential(x))
		cmplxs.Add(y, x)
		return y
	})
	if err != nil || !(value < -marginal) {
		return value, nil, err
	}
	direction = c.potential(x)
	linalg.Scale(direction, -orientation(direction)) // attracts electrons to the first site
	return value, direction, nil
}

// orientation is the factor that makes the largest part of a vector 1 in size, and its first sizeable part positive.
func orientation(v []complex128) float64 {
	size := linalg.MaxAbs(v)
	first := v[max(0, slices.IndexFunc(v, func(x complex128) bool { return math.Abs(real(x)+imag(x)) > 0.01*size }))]
	return math.Copysign(1/size, real(first)+imag(first))
}

// noise returns random Hermitian blocks.
func (hf *hartreeFock) noise(random *rand.Rand) []complex128 {
	n, list := hf.system.N, make([]complex128, hf.system.Size())
	for i := range list {
		list[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	for block := range slices.Chunk(list, n*n) {
		linalg.AddAdjoint(n, block, 1, 0.5)
	}
	hf.keepReal(list)
	return list
}

// downhill follows the unstable directions of a solution until it has none, and returns the lowest curvature at the end.
// That is negative only if a lower state exists but could not be converged.
func (hf *hartreeFock) downhill(s *State) (_ *State, softest float64, err error) {
	for {
		softest, direction, err := hf.softestMode(s)
		if direction == nil {
			return s, softest, err
		}
		best, lowerExists := s, false
		for _, sign := range []float64{1, -1} {
			field, err := hf.lowestAlong(s, direction, sign)
			if err != nil {
				return nil, 0, err
			}
			if field == nil {
				continue
			}
			end, err := hf.relax(field, nil)
			if err != nil {
				return nil, 0, err
			}
			best, lowerExists = hf.lower(best, end), true
		}
		switch {
		case !lowerExists: // the gain is lost in rounding
			return s, 0, nil
		case best == s:
			return s, softest, nil
		}
		s = best
	}
}

// lowestAlong returns the field on a line from a solution whose thermal state is lowest, or nil if none is below the solution.
func (hf *hartreeFock) lowestAlong(s *State, direction []complex128, sign float64) (best []complex128, err error) {
	origin, least, step := hf.field(s.Density), hf.freeEnergy(s), hf.interaction
	err = journal.Loop{Name: "line search", Results: []any{&best}, Work: []any{&least, &step}}.Run(hf.ctx, func() (bool, error) {
		field := slices.Clone(origin)
		kernel.Axpy(field, complex(sign*step, 0), direction)
		free := hf.freeEnergy(hf.occupy(field, hf.beta))
		step /= 2
		if !hf.below(free, least) {
			return len(best) > 0 || step < 1e-7*hf.interaction, nil
		}
		best, least = field, free
		return false, nil
	})
	if len(best) == 0 {
		return nil, err
	}
	return best, err
}
