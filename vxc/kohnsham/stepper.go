package kohnsham

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper is the Kohn-Sham method. Time is linear in the steps and memory constant, beside what an inverted method takes.
type Stepper struct {
	model   *model.Model
	initial model.Initial
	grid    contour.Grid
	options Options

	lattice   *lattice
	theory    theory
	inversion *inversion // the theory, if it is one
	withX     bool

	y        []complex128
	step     int     // of y
	constant float64 // the mean of u, where the theory leaves that free

	// Those of the last slope.
	phi, rho, field []complex128
	u               []float64

	held       bool // u stays as it is
	integrator rungekutta.Integrator
}

// New checks its arguments; the work begins with Start.
func New(m *model.Model, initial model.Initial, grid contour.Grid, p Potential, o Options) (*Stepper, error) {
	if p == nil {
		return nil, errors.New("a Kohn-Sham stepper needs a potential")
	}
	err := cmp.Or(initial.Validate(m), p.descriptor().Check(m, initial), grid.Validate())
	if err != nil {
		return nil, err
	}
	s := &Stepper{model: m, initial: initial, grid: grid, options: o, lattice: newLattice(m, grid.Dt)}
	if static.BeyondBand(m, initial) {
		s.theory = inert{onSiteExchange{plain{s}}}
		return s, nil
	}
	if site := s.lattice.apart(); site >= 0 {
		return nil, &model.Error{Key: "method.name", Reason: fmt.Sprintf(
			"no hopping joins site %d to site 1, so the density does not fix the Kohn-Sham potential between them", site+1)}
	}
	s.theory, err = p.bind(s)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Guarantees implements propagate.Stepper. The laws are those of the Kohn-Sham system. With an intersite V, OEP
// lacks the f-sum rule and KLI the energy. OEP and the inversions lack the energy under a drive on the bonds.
func (s *Stepper) Guarantees() propagate.Laws { return s.theory.laws() }

// Describe implements propagate.Describer. The columns are v_xc_i, and v_ks_i = h_ii + v_H,i + v_xc,i. An inversion
// adds density_error, the largest difference from the densities that it reproduces.
func (s *Stepper) Describe() propagate.Description {
	d := propagate.Description{Advice: s.theory.advice(), Adaptive: true}
	for _, name := range []string{"v_xc_", "v_ks_"} {
		for i := range s.lattice.N {
			d.Columns = append(d.Columns, fmt.Sprint(name, i+1))
		}
	}
	if s.inversion != nil {
		d.Columns, d.Audited = append(d.Columns, "density_error"), s.inversion.target.Describe().Audited&propagate.MemoryTail
	}
	return d
}

func (s *Stepper) allocate() {
	n := s.lattice.N
	s.rho, s.field, s.u = make([]complex128, n*n), make([]complex128, n*n), make([]float64, n)
}

// Start implements propagate.Stepper. An inversion has the energy and the Mu of the method that it inverts.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	state, x, err := s.theory.start(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	if state.Inert() && !static.BeyondBand(s.model, s.initial) {
		return propagate.Equilibrium{}, &model.Error{Key: "initial.mu", Reason: "the lattice is empty or full, so no potential moves an electron; if that is meant, give it as electrons"}
	}
	s.allocate()
	s.y = append(state.Weighted(), x...)
	s.constant = floats.Sum(state.Remainder(s.lattice.H.Interaction)) / float64(s.lattice.N)
	slice, mu := s.lattice.NewSlice(), state.Mu
	s.measure(slice, s.load(s.y))
	if s.inversion != nil {
		mu = s.inversion.origin.Mu
	} else if s.initial.Electrons == 0 {
		mu = s.initial.Mu
	}
	slice.Hamiltonian = s.model.Hamiltonian()
	return meanfield.Equilibrium(slice, mu), nil
}

func (s *Stepper) measure(slice *propagate.Slice, x []complex128) {
	s.lattice.Measure(slice, s.rho)
	s.theory.measure(slice, x)
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	err := s.theory.prepare(slice.Step)
	if err == nil && slice.Step > 0 {
		err = s.advance(s.y, s.step)
	} else {
		s.lattice.SetTime(0)
		if err == nil && s.lattice.moving {
			err = s.restrain(s.y, 0)
		}
	}
	if err != nil {
		return err
	}
	s.step = slice.Step
	s.settle()
	_, x := s.split(s.y)
	miss, err := s.checkConstraint(x, slice.Time)
	if v := floats.Sum(s.u); err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
		err = s.singular(slice.Time, s.u, "")
	}
	if err != nil {
		return err
	}
	s.measure(slice, x)
	n := s.lattice.N
	for i, rho := range static.Diagonal(n, s.rho) {
		slice.Extra[i], slice.Extra[n+i] = s.u[i]-s.lattice.H.Interaction.U[i]*rho, real(s.field[i*(n+1)])
	}
	if s.inversion != nil {
		slice.Extra[2*n] = miss
	}
	if slice.Kick != nil {
		s.respond(slice)
	}
	return nil
}

// settle sets ρ, u and the field at the newest step.
func (s *Stepper) settle() { s.slope(make([]complex128, len(s.y)), s.y, s.grid.Time(s.step)) }

// kicked returns the newest state after a kick, and how to end the branch. The potential of an inversion is held,
// since the inverted method has not been kicked.
func (s *Stepper) kicked(kick []float64) (y []complex128, end func(), err error) {
	y, s.held = slices.Clone(s.y), s.inversion != nil
	s.kick(y, kick)
	return y, func() { s.held = false }, s.restrain(y, s.grid.Time(s.step))
}

// respond leaves NaN where the potential is too near a singularity to answer the kick.
func (s *Stepper) respond(slice *propagate.Slice) {
	clear(slice.KickResponse)
	s.lattice.addInflow(slice.KickResponse, -2, s.lattice.H.Hops, s.rho)
	y, end, err := s.kicked(slice.Kick)
	defer end()
	if err != nil {
		floats.AddConst(math.NaN(), slice.KickResponse)
	}
	s.load(y)
	s.lattice.addInflow(slice.KickResponse, 2, s.lattice.H.Hops, s.rho)
}

// Branch implements propagate.Brancher. In an inversion the kick acts on the Kohn-Sham system alone, whose
// v_xc + U n / 2 stays as it is.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	s.settle()
	y, end, err := s.kicked(kick)
	defer end()
	for k := 0; k < steps && err == nil; k++ {
		err = s.advance(y, s.step+k)
		s.load(y)
		densities = append(densities, s.lattice.Densities(s.rho))
	}
	if err != nil {
		return nil, err
	}
	return densities, nil
}

// Cost implements propagate.Estimator, for steps that need no halving.
func (s *Stepper) Cost() (c propagate.Cost) {
	n, slopes := float64(s.lattice.N), (3*rungekutta.Stages+1)*float64(s.grid.Steps+1)
	products, solves, responses := 2.0, 0.0, 30.0 // in a slope, in a slope, and in the search for the initial state
	switch s.theory.(type) {
	case *optimized:
		products, solves, responses = 4, 1, 100
	case *inversion:
		c, products, solves = s.inversion.target.Cost(), 3, 1
	case *kli:
		products, solves, responses = 3, 3, 0
	case onSiteExchange:
		responses = 0
	}
	c.Memory += 16 * n * n * 100
	c.State += 32 * n * n
	c.KernelFlops += 8*n*n*n*products*slopes + 4*n*n*n*n*responses
	c.PlainFlops += (solves*n*n*n+20*products*n*n+1000*n)*slopes + 3000*n*n*n
	c.Power = max(c.Power, 1)
	return c
}
