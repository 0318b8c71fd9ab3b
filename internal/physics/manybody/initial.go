package manybody

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/root"
	"github.com/keldysh-go/keldysh/internal/physics/band"
	"github.com/keldysh-go/keldysh/model"
)

// Alike reports whether flipping all spins changes neither H, at any time, nor the initial state.
// Then a State keeps only what sums over spin need: one of each two sectors that mirror each other,
// and one member of a multiplet. Its own spin density means nothing, and the true one is zero.
func Alike(m *model.Model, initial model.Initial) bool {
	return !model.Initial{Up: initial.Up, Down: initial.Down, Density: initial.Density}.Spins(m)
}

// preparation is a State in the making.
type preparation struct {
	State
	initial model.Initial
	pool    *parallel.Pool
	fock    *fock
	alike   bool
}

func newPreparation(m *model.Model, initial model.Initial, pool *parallel.Pool) *preparation {
	s := &preparation{initial: initial, pool: pool, fock: newFock(m, mixingOf(m, initial)), alike: Alike(m, initial)}
	if s.fock.mixing == byPairs {
		s.fock.frame = initial.Mu
	}
	return s
}

// Prepare returns the initial state and its chemical potential, which is NaN for a ground state
// with a given number and for given occupations. The model must pass Check.
func Prepare(ctx context.Context, m *model.Model, initial model.Initial, pool *parallel.Pool) (*State, float64, error) {
	s := newPreparation(m, initial, pool)
	if s.fock.mixing == byPairs && initial.Electrons != 0 {
		return prepareWithMean(ctx, m, initial, pool)
	}
	prepare := s.prepareThermal
	if initial.Product() {
		prepare = s.prepareProduct
	} else if math.IsInf(initial.Beta, 1) {
		prepare = s.prepareGround
	}
	mu, err := prepare(ctx)
	return &s.State, mu, err
}

// prepareWithMean searches for the μ of a mean number. With a pairing field, each μ has eigenstates of its own.
func prepareWithMean(ctx context.Context, m *model.Model, initial model.Initial, pool *parallel.Pool) (s *State, _ float64, _ error) {
	wanted := initial.Electrons
	low, high := band.Edges(m)
	initial.Electrons = 0
	err := root.Find((low+high)/2, (high-low)/16, 1e-11, func(mu float64) (excess float64, err error) {
		initial.Mu = mu
		s, _, err = Prepare(ctx, m, initial, pool)
		if err != nil {
			return 0, err
		}
		electrons, _ := s.Initial()
		return electrons - wanted, nil
	})
	if errors.Is(err, root.ErrNone) {
		err = &model.Error{Key: "initial.electrons", Reason: "no chemical potential gives this mean number; give mu, or a smaller beta"}
	}
	return s, initial.Mu, err
}

// spectrum is a diagonalised family.
type spectrum struct {
	sector
	energies []float64
	vectors  []complex128 // as columns
	copies   float64      // in a thermal state
	counted  int
}

func (s *spectrum) electrons() float64 { return float64(s.counted) }

// matrix finds that of H by applying it to the unit matrix.
func (f *fock) matrix(s sector) []complex128 {
	n := f.dimension(s)
	e := newEnsemble(f, parallel.New(1), []block{{sector: s, energies: make([]float64, n)}})
	linalg.AddDiagonal(n, e.vector(0), 1)
	e.apply(e.vector(1), 0, 1, e.vector(0))
	for i, v := range e.vector(1) {
		e.vector(0)[i/n+i%n*n] = v
	}
	return e.vector(0)
}

func (f *fock) diagonalise(s sector) spectrum {
	energies, vectors := linalg.NewEigen(f.dimension(s)).Decompose(f.matrix(s))
	return spectrum{s, energies, vectors, 1, f.counted(s)}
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
			list[k] = s.copies * math.Exp(-beta*(energy-mu*s.electrons()-lowest))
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

// spectra solves every sector, and bounds the chemical potential of any number.
func (s *preparation) spectra(ctx context.Context, solve func(sector) spectrum) (spectra []spectrum, reach float64, err error) {
	sectors := s.fock.sectors(s.alike)
	var solved [][]complex128 // the energies and the vectors of each sector
	err = journal.Loop{Name: "sectors", Results: []any{&solved}}.Run(ctx, func() (bool, error) {
		next := solve(sectors[len(solved)/2])
		solved = append(solved, packing.Append(nil, next.energies...), next.vectors)
		return len(solved) == 2*len(sectors), nil
	})
	if err != nil {
		return nil, 0, err
	}
	for i, sector := range sectors {
		energies := packing.Reals(solved[2*i])
		spectra = append(spectra, spectrum{sector, energies, solved[2*i+1], sector.copies(s.alike), s.fock.counted(sector)})
		reach = max(reach, -energies[0], slices.Max(energies))
	}
	return spectra, 2*reach + 750/s.initial.Beta, nil
}

func (s *preparation) prepareThermal(ctx context.Context) (mu float64, err error) {
	spectra, reach, err := s.spectra(ctx, s.fock.diagonalise)
	if err != nil {
		return 0, err
	}
	mu = s.initial.Mu
	if s.initial.Electrons != 0 {
		mu = chemicalPotential(spectra, s.initial.Beta, s.initial.Electrons, reach)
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

// SeedAdvice says that a many-body state takes no seed, if the initial condition has one.
func SeedAdvice(initial model.Initial) []string {
	if !initial.Seeded() && !initial.BreakSymmetry {
		return nil
	}
	return []string{"initial.seed is ignored: the exact state keeps the symmetry of H; " +
		"to break that, give model.zeeman, model.pairing or initial.occupations"}
}
