package steady

import (
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
)

// In Hartree-Fock, G is known at any complex frequency, and needs no grid. The density matrix is that of equilibrium at the
// run's beta and mu, as a sum over poles, and what each reservoir's own filling changes, as an integral over its window. So
// narrow resonances and band edges cost little, and a bound state has its thermal filling.

// static is the Green function of one mean field.
type static struct {
	*solver
	field            []complex128
	retarded, lesser []complex128 // at the last frequency, for all blocks
	source, spare    []complex128
	pivots           []int
	poles            []reservoir.Pole
}

func (s *solver) newStatic() *static {
	list, n := func() []complex128 { return make([]complex128, s.system.Size()) }, s.system.N
	return &static{
		solver: s, field: list(), retarded: list(), lesser: list(), source: make([]complex128, n*n), spare: make([]complex128, n*n), pivots: make([]int, n),
		poles: reservoir.Poles(s.run.Beta, reservoir.Top(s.run.Beta, 100*s.reach())),
	}
}

func (g *static) setRetarded(z complex128) {
	n := g.system.N
	for at := 0; at < len(g.field); at += n * n {
		block := g.retarded[at:][:n*n]
		for i := range block {
			block[i] = -g.field[at+i]
		}
		linalg.AddDiagonal(n, block, z)
		for _, c := range g.channels {
			if c.Sector == at/(n*n*g.system.Momenta) {
				c.Add(block, n, -c.Retarded(z))
			}
		}
		linalg.Invert(n, block, g.pivots)
	}
}

// set finds G^R at a frequency, and G< for the fillings of the channels less a common one.
func (g *static) set(omega, common float64) {
	g.setRetarded(complex(omega, 0))
	n := g.system.N
	clear(g.lesser)
	for sector := range g.system.Sectors {
		clear(g.source)
		for _, c := range g.channels {
			if c.Sector == sector {
				c.Add(g.source, n, complex(0, c.Width(omega)*(c.Occupation(omega)-common)))
			}
		}
		for k := range g.system.Momenta {
			retarded := g.system.Block(g.retarded, sector, k)
			linalg.Mul(n, g.spare, retarded, g.source)
			kernel.MulAdjointAdd(g.system.Block(g.lesser, sector, k), g.spare, retarded, n, n, n, 1)
		}
	}
}

// marks returns the frequencies between which the integrands are smooth, as far as those are known, within a range.
func (g *static) marks(low, high float64) []float64 {
	marks := []float64{low, high}
	for _, c := range g.channels {
		marks = append(append(marks, c.Edges()...), c.Mu)
		for distance := 4 / c.Beta; distance < high-low; distance *= 8 {
			marks = append(marks, c.Mu-distance, c.Mu+distance)
		}
	}
	if g.system.Momenta == 1 { // a bath leaves no narrow ones
		marks = append(marks, g.system.Levels(g.field)...)
	}
	slices.Sort(marks)
	return slices.Compact(slices.DeleteFunc(marks, func(x float64) bool { return x < low || x > high }))
}

// window is where the fillings differ.
func (g *static) window() (low, high float64) {
	const faded = 36
	low, high = g.centre()-faded/g.run.Beta, g.centre()+faded/g.run.Beta
	for _, c := range g.channels {
		low, high = min(low, c.Mu-faded/c.Beta), max(high, c.Mu+faded/c.Beta)
	}
	return low, high
}

// rule returns nodes and weights over some marks. It halves each panel until that changes the integral of a list no more.
func rule(marks []float64, integrand func(omega float64) []complex128) (nodes, weights []float64) {
	const points, tolerance, deepest, most = 10, 1e-12, 45, 1e6
	var x, w [points]float64
	over := func(from, to float64) (sum []complex128) {
		quadrature.Legendre(x[:], w[:], from, to)
		for k := range x {
			values := integrand(x[k])
			if sum == nil {
				sum = make([]complex128, len(values))
			}
			kernel.Axpy(sum, complex(w[k], 0), values)
		}
		return sum
	}
	var refine func(from, to float64, whole []complex128, depth int)
	refine = func(from, to float64, whole []complex128, depth int) {
		middle := (from + to) / 2
		left, right := over(from, middle), over(middle, to)
		kernel.Axpy(whole, -1, left)
		rounding := 1e-15 * max(math.Abs(from), math.Abs(to)) / (to - from) * linalg.MaxAbs(left) // of the nodes
		if linalg.Distance(whole, right) > tolerance+rounding && depth < deepest && len(nodes) < most {
			refine(from, middle, left, depth+1)
			refine(middle, to, right, depth+1)
			return
		}
		quadrature.Legendre(x[:], w[:], from, to)
		nodes, weights = append(nodes, x[:]...), append(weights, w[:]...)
	}
	for i := 1; i < len(marks); i++ {
		if marks[i]-marks[i-1] > 1e-12*(marks[len(marks)-1]-marks[0]) {
			refine(marks[i-1], marks[i], over(marks[i-1], marks[i]), 0)
		}
	}
	return nodes, weights
}

// excess is G< beyond that of equilibrium.
func (g *static) excess(omega float64) []complex128 {
	g.set(omega, dlr.Fermi(g.run.Beta*(omega-g.centre())))
	return g.lesser
}

// density returns that of the mean field of another.
func (g *static) density(rho []complex128) []complex128 {
	g.system.Field(g.field, rho)
	out, n := make([]complex128, len(rho)), g.system.N
	for _, p := range g.poles {
		g.setRetarded(complex(g.centre(), p.Rate))
		kernel.Axpy(out, complex(2*p.Weight, 0), g.retarded)
	}
	nodes, weights := rule(g.marks(g.window()), g.excess)
	for k, omega := range nodes {
		kernel.Axpy(out, complex(0, -weights[k]/(2*math.Pi)), g.excess(omega))
	}
	for block := range slices.Chunk(out, n*n) {
		linalg.AddAdjoint(n, block, 1, 0.5)
		linalg.AddDiagonal(n, block, 0.5)
	}
	return out
}

var errNoSolution = errors.New("no steady state was found: the iteration does not converge, so the system may oscillate for ever; `keldysh run` shows what it does")

// converge iterates a function to a fixed point, first quickly and then with care. It returns the last value of the function.
func (s *solver) converge(start []complex128, tolerance float64, iterations int, f func([]complex128) []complex128) ([]complex128, error) {
	for attempt, damping := range []float64{0.7, 0.2} {
		x, mixer := slices.Clone(start), anderson.Mixer{Depth: 6, Damping: damping}
		if s.Initial.Seeded() || attempt > 0 { // acceleration would find the unstable solution between two ordered ones
			mixer.PlainAbove = 2e-3
		}
		for range iterations * (1 + attempt) {
			if err := s.ctx.Err(); err != nil {
				return nil, err
			}
			next := f(x)
			residual := linalg.Distance(next, x)
			if residual < tolerance {
				return next, nil
			}
			if !(residual < 1e3*max(1, linalg.MaxAbs(start))) {
				break
			}
			mixer.Next(x, next)
		}
	}
	return nil, errNoSolution
}

func (s *solver) byQuadrature(guess []complex128) (*State, error) {
	const tolerance, iterations = 1e-11, 200
	g := s.newStatic()
	rho, err := s.converge(guess, tolerance, iterations, g.density)
	if err != nil {
		return nil, err
	}
	bistable := false
	for filling := 0.0; filling < 2 && !s.system.Vertex.Zero() && !s.Initial.Seeded(); filling++ {
		other, err := s.converge(s.system.Product(func(int, int) float64 { return filling }), 1e-6, iterations/10, g.density)
		bistable = bistable || err == nil && linalg.Distance(other, rho) > 1e-3
	}
	s.system.Field(g.field, rho)
	slice := s.system.NewSlice()
	s.system.Measure(slice, rho)
	slice.OneBodyEnergy = slice.Hamiltonian.OneBodyEnergy(&slice.State)
	state := g.measure(s.newState(slice))
	if bistable {
		state.warn("the mean field has more than one steady state, and the history decides between them; `keldysh run` shows which one a protocol leads to")
	}
	return state, s.ctx.Err()
}

// measure adds the currents and the spectra.
func (g *static) measure(state *State) *State {
	retarded, lesser := g.system.NewLocal(), g.system.NewLocal()
	local := func(omega float64) {
		g.set(omega, 0)
		g.system.Average(retarded, g.retarded)
		g.system.Average(lesser, g.lesser)
	}
	nodes, weights := rule(g.marks(g.window()), g.excess)
	for k, omega := range nodes {
		local(omega)
		g.addCurrents(state, g.channels, omega, weights[k], retarded, lesser)
	}
	state.Points, state.Error = len(nodes), 1e-10

	// All weight lies where some reservoir broadens it, but for that of a bound state.
	far, trace := 1e7*g.reach(), make([]complex128, 1)
	spectral := func(omega float64) []complex128 {
		g.setRetarded(complex(omega, 0))
		trace[0] = 0
		for block := range slices.Chunk(g.retarded, g.system.N*g.system.N) {
			trace[0] -= complex(imag(linalg.Trace(g.system.N, block))/math.Pi, 0)
		}
		return trace
	}
	nodes, weights = rule(g.marks(g.centre()-far, g.centre()+far), spectral)
	missing := float64(g.system.N * g.system.Blocks())
	for k, omega := range nodes {
		missing -= weights[k] * real(spectral(omega)[0])
	}
	if !(math.Abs(missing) < 1e-4*float64(g.system.Momenta)) {
		state.warn(boundState)
	}
	const evenly = 1000
	for i := range evenly + 1 { // beside the nodes, which follow the narrow peaks
		nodes = append(nodes, g.centre()+g.reach()*(2*float64(i)/evenly-1)+1e-9*g.scale)
	}
	slices.Sort(nodes)
	for _, omega := range nodes {
		if math.Abs(omega-g.centre()) <= g.reach() {
			local(omega)
			state.Spectra = append(state.Spectra, g.spectrum(omega, retarded, lesser))
		}
	}
	return state
}
