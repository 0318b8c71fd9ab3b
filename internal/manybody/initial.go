package manybody

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// H does not change when all spins are flipped, and every result is summed over spin. So only
// sectors with up >= down are kept, and those with up > down count twice.

// preparation is a State in the making.
type preparation struct {
	State
	initial model.Initial
	pool    *parallel.Pool
	fock    *fock
}

// Prepare returns the initial state and its chemical potential, which is NaN for a ground state
// with a given number. The model must pass Check.
func Prepare(ctx context.Context, m *model.Model, initial model.Initial, pool *parallel.Pool) (*State, float64, error) {
	s := &preparation{initial: initial, pool: pool, fock: newFock(m)}
	prepare := s.prepareThermal
	if math.IsInf(initial.Beta, 1) {
		prepare = s.prepareGround
	}
	mu, err := prepare(ctx)
	return &s.State, mu, err
}

// spectrum is a diagonalised sector.
type spectrum struct {
	sector
	energies []float64
	vectors  []complex128 // as columns
}

func (s *spectrum) electrons() float64 { return float64(s.up + s.down) }

// diagonalise finds the matrix of H by applying it to the unit matrix.
func (f *fock) diagonalise(s sector) spectrum {
	n := f.dimension(s)
	e := newEnsemble(f, parallel.New(1), []block{{sector: s, energies: make([]float64, n)}})
	linalg.AddDiagonal(n, e.vector(0), 1)
	e.apply(e.vector(1), 0, 1, e.vector(0))
	for i, v := range e.vector(1) {
		e.vector(0)[i/n+i%n*n] = v
	}
	energies, vectors := linalg.NewEigen(n).Decompose(e.vector(0))
	return spectrum{s, energies, vectors}
}

// weights returns the normalised Boltzmann weights, and the mean of N - reference.
func weights(spectra []spectrum, beta, mu, reference float64) (w [][]float64, excess float64) {
	lowest, total := math.Inf(1), 0.0
	for _, s := range spectra {
		lowest = min(lowest, s.energies[0]-mu*s.electrons())
	}
	for _, s := range spectra {
		list := make([]float64, len(s.energies))
		for k, energy := range s.energies {
			list[k] = float64(min(2, 1+s.up-s.down)) * math.Exp(-beta*(energy-mu*s.electrons()-lowest))
			total, excess = total+list[k], excess+list[k]*(s.electrons()-reference)
		}
		w = append(w, list)
	}
	for _, list := range w {
		for k := range list {
			list[k] /= total
		}
	}
	return w, excess / total
}

// chemicalPotential bisects for the mean number. Deep in a gap the excess underflows to zero
// over a range of μ, whose middle is returned.
func chemicalPotential(spectra []spectrum, beta, electrons, reach float64) float64 {
	edge := func(sign float64) float64 {
		inside, outside := -sign*reach, sign*reach
		for range 100 {
			mu := (inside + outside) / 2
			if _, excess := weights(spectra, beta, mu, electrons); sign*excess > 0 {
				outside = mu
			} else {
				inside = mu
			}
		}
		return inside
	}
	return (edge(1) + edge(-1)) / 2
}

// negligible is the weight below which a state is dropped; there are at most 4096.
const negligible = 1e-15

func (s *preparation) prepareThermal(ctx context.Context) (mu float64, err error) {
	var spectra []spectrum
	reach := 0.0
	for up := range s.fock.sites + 1 {
		for down := range up + 1 {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			next := s.fock.diagonalise(sector{up, down})
			spectra, reach = append(spectra, next), max(reach, -next.energies[0], slices.Max(next.energies))
		}
	}
	if mu = s.initial.Mu; s.initial.Electrons != 0 {
		mu = chemicalPotential(spectra, s.initial.Beta, s.initial.Electrons, 2*reach+750/s.initial.Beta)
	}
	all, _ := weights(spectra, s.initial.Beta, mu, 0)
	var blocks []block
	for i, sp := range spectra {
		w, n := slices.DeleteFunc(all[i], func(w float64) bool { return w < negligible }), len(sp.energies)
		if len(w) == 0 {
			continue
		}
		blocks = append(blocks, block{sector: sp.sector, energies: sp.energies[:len(w)]})
		for configuration := range n {
			for k := range w {
				s.psi = append(s.psi, linalg.Scaled(math.Sqrt(w[k]), sp.vectors[configuration+k*n]))
			}
		}
	}
	s.ensemble = newEnsemble(s.fock, s.pool, blocks)
	return mu, nil
}

// balanced is the sector with the least spin projection, which holds a member of every multiplet.
func balanced(electrons int) sector { return sector{(electrons + 1) / 2, electrons / 2} }

func (s *preparation) pure(electrons int) *ensemble {
	return newEnsemble(s.fock, s.pool, []block{{sector: balanced(electrons), energies: []float64{0}}})
}

// smallestGap, relative to the energy scale, separates a gap from a degeneracy.
const smallestGap = 1e-7

func degenerate(format string, args ...any) error {
	return &model.Error{Key: "initial.beta", Reason: "beta = inf needs a gap, but " + fmt.Sprintf(format, args...)}
}

// groundElectrons returns the number that minimises E - μN.
func (s *preparation) groundElectrons(ctx context.Context, scale float64) (int, error) {
	var levels []float64
	for electrons := range 2*s.fock.sites + 1 {
		energy, _, err := s.pure(electrons).lowestState(ctx, nil, 1e-6*scale, false)
		if err != nil {
			return 0, err
		}
		levels = append(levels, energy-s.initial.Mu*float64(electrons))
	}
	best := slices.Index(levels, slices.Min(levels))
	for electrons, level := range levels {
		if electrons != best && level-levels[best] < smallestGap*scale {
			return 0, degenerate("at mu = %g the states with %d and %d electrons are degenerate; give electrons, or a finite beta", s.initial.Mu, best, electrons)
		}
	}
	return best, nil
}

// prepareGround returns the given μ, or NaN if the number is given: a sector has none.
func (s *preparation) prepareGround(ctx context.Context) (mu float64, err error) {
	scale, electrons := max(s.pure(0).scale(), 1e-6), int(s.initial.Electrons)
	mu = math.NaN()
	if electrons == 0 {
		mu = s.initial.Mu
		if electrons, err = s.groundElectrons(ctx, scale); err != nil {
			return 0, err
		}
	}
	e := s.pure(electrons)
	energy, psi, err := e.lowestState(ctx, nil, 1e-13*scale*float64(s.fock.sites), true)
	if err != nil {
		return 0, err
	}
	if e.length > 1 {
		next, _, err := e.lowestState(ctx, psi, 1e-6*scale, false)
		if err != nil {
			return 0, err
		}
		if next-energy < smallestGap*scale {
			return 0, degenerate("the ground state with %d electrons is degenerate; use a finite beta, or lift the degeneracy", electrons)
		}
	}
	e.blocks[0].energies[0] = energy
	s.ensemble, s.psi = e, psi
	return mu, nil
}
