package kohnsham

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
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
	channels  []*channel
	inversion *inversion // the theory of the first channel, if it is one
	withX     bool

	y     []complex128
	step  int // of y
	seams func() *seams.Map
	spans []seams.Span

	rhos, fields []complex128 // of all channels, at the last slope
	held         bool         // u stays as it is
	integrator   rungekutta.Integrator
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
	s := &Stepper{model: m, initial: initial, grid: grid, options: o, lattice: newLattice(m, initial, grid.Dt)}
	s.seams = sync.OnceValue(func() *seams.Map { return seams.Find(m, grid) })
	beyond := static.BeyondBand(m, initial)
	if site := s.lattice.apart(); site >= 0 && !beyond {
		return nil, &model.Error{Key: "method.name", Reason: fmt.Sprintf(
			"no hopping joins site %d to site 1, so the density does not fix the Kohn-Sham potential between them", site+1)}
	}
	for sector := range s.lattice.Sectors {
		c := &channel{Stepper: s, sector: sector}
		s.channels, c.theory = append(s.channels, c), inert{onSiteExchange{plain{c}}}
		if !beyond {
			c.theory, err = p.bind(c)
		}
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// first is the theory that speaks for all channels.
func (s *Stepper) first() theory { return s.channels[0].theory }

// Guarantees implements propagate.Stepper. The laws are those of the Kohn-Sham system. With an intersite V, OEP
// lacks the f-sum rule and KLI the energy. OEP and the inversions lack the energy under a drive on the bonds.
func (s *Stepper) Guarantees() propagate.Laws { return s.first().laws() }

// Describe implements propagate.Describer. The columns are v_xc_i, and v_ks_i = h_ii + v_H,i + v_xc,i, or those of each spin. An inversion
// adds density_error, the largest difference from the densities that it reproduces.
func (s *Stepper) Describe() propagate.Description {
	d := propagate.Description{Advice: s.first().advice(), Adaptive: true, Piecewise: true, Spins: s.lattice.Polarised()}
	for _, name := range []string{"v_xc_", "v_ks_"} {
		for sector := range s.channels {
			spin := strings.TrimPrefix(s.lattice.SpinLabel(sector)+"_", "_")
			for i := range s.lattice.N {
				d.Columns = append(d.Columns, fmt.Sprint(name, spin, i+1))
			}
		}
	}
	if s.inversion != nil {
		d.Columns, d.Audited = append(d.Columns, "density_error"), s.inversion.target.Describe().Audited&propagate.MemoryTail
	}
	return d
}

func (s *Stepper) allocate() {
	s.rhos, s.fields = make([]complex128, s.lattice.Size()), make([]complex128, s.lattice.Size())
	for _, c := range s.channels {
		c.rho, c.field, c.u = c.own(s.rhos), c.own(s.fields), make([]float64, s.lattice.N)
	}
}

// Start implements propagate.Stepper. An inversion has the energy and the Mu of the method that it inverts.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	states, err := s.first().start(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	if states.Inert() && !static.BeyondBand(s.model, s.initial) {
		return propagate.Equilibrium{}, &model.Error{Key: "initial.mu", Reason: "the lattice is empty or full, so no potential moves an electron; if that is meant, give it as electrons"}
	}
	s.allocate()
	s.y = nil
	for sector, c := range s.channels {
		state := states[sector]
		if state.Inert() && !states.Inert() && !s.lattice.Vertex.OnSite() {
			return propagate.Equilibrium{}, &model.Error{Key: "initial.electrons", Reason: "one spin is empty or full, so its density does not fix its exchange potential; use a smaller beta"}
		}
		own := append(state.Weighted(), c.theory.memory(state)...)
		s.y, c.length, c.constant = append(s.y, own...), len(own), floats.Sum(state.Remainder())/float64(s.lattice.N)
	}
	slice, mu := s.lattice.NewSlice(), states.Mu()
	s.load(s.y)
	s.measure(slice)
	if s.inversion != nil {
		mu = s.inversion.origin.Mu
	} else if s.initial.Electrons == 0 {
		mu = s.initial.Mu
	}
	slice.Hamiltonian = s.model.Hamiltonian()
	return meanfield.Equilibrium(slice, mu), nil
}

// measure is for the state that is loaded.
func (s *Stepper) measure(slice *propagate.Slice) {
	s.lattice.Measure(slice, s.rhos)
	for _, c := range s.channels {
		c.theory.measure(slice, c.x)
	}
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	if err := s.reach(slice.Step); err != nil {
		return err
	}
	s.step = slice.Step
	s.settle()
	n, rows, worst := s.lattice.N, s.lattice.N*len(s.channels), 0.0
	for sector, c := range s.channels {
		miss, err := c.checkConstraint(c.x, slice.Time)
		if v := floats.Sum(c.u); err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
			err = s.singular(slice.Time, c.u, "")
		}
		if err != nil {
			return err
		}
		worst = max(worst, miss)
		for i, rho := range static.Diagonal(n, c.rho) {
			slice.Extra[sector*n+i], slice.Extra[rows+sector*n+i] = c.u[i]-s.lattice.H.Interaction.U[i]*rho, real(c.field[i*(n+1)])
		}
	}
	s.measure(slice)
	if s.inversion != nil {
		slice.Extra[2*rows] = worst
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
	for _, c := range s.channels {
		c.kick(c.part(y), kick)
	}
	return y, func() { s.held = false }, s.restrainAll(y, s.grid.Time(s.step))
}

// respond leaves NaN where the potential is too near a singularity to answer the kick.
func (s *Stepper) respond(slice *propagate.Slice) {
	clear(slice.KickResponse)
	s.addInflow(slice.KickResponse, -1)
	y, end, err := s.kicked(slice.Kick)
	defer end()
	if err != nil {
		floats.AddConst(math.NaN(), slice.KickResponse)
	}
	s.load(y)
	s.addInflow(slice.KickResponse, 1)
}

// addInflow adds a multiple of dn/dt of both spins, for the state that is loaded.
func (s *Stepper) addInflow(dst []float64, scale float64) {
	for _, c := range s.channels {
		s.lattice.addInflow(dst, scale*s.lattice.Copies(), s.lattice.H.Hops, c.rho)
	}
}

// Branch implements propagate.Brancher. In an inversion the kick acts on the Kohn-Sham system alone, whose
// v_xc + U n / 2 stays as it is.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	s.settle()
	y, end, err := s.kicked(kick)
	defer end()
	for k := 0; k < steps && err == nil; k++ {
		err = s.branchOn(y, s.step+k)
		s.load(y)
		densities = append(densities, s.lattice.Densities(s.rhos))
	}
	if err != nil {
		return nil, err
	}
	return densities, nil
}

// Cost implements propagate.Estimator, for steps that need no halving.
func (s *Stepper) Cost() (c propagate.Cost) {
	n, slopes := float64(s.lattice.N), (3*rungekutta.Stages+1)*float64((s.grid.Steps+1)*len(s.channels))
	products, solves, responses := 2.0, 0.0, 30.0 // in a slope, in a slope, and in the search for the initial state
	switch s.first().(type) {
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
