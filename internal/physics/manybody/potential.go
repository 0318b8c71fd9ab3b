package manybody

import (
	"context"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// Potentials returns the grand potential Ω at a chemical potential, and the free energy Ω + μN at the μ
// that gives a mean number. At beta = inf those are the least E - μN, and the lowest energy of that number;
// if the initial state has a number, no other competes. The model must pass Check.
func Potentials(ctx context.Context, m *model.Model, initial model.Initial, mu, electrons float64, pool *parallel.Pool) (grand, free float64, err error) {
	initial.Mu = mu
	s := newPreparation(m, initial, pool)
	potentials := s.thermalPotentials
	if math.IsInf(initial.Beta, 1) {
		potentials = s.groundPotentials
	}
	grand, free, err = potentials(ctx, mu, electrons)
	if s.fock.mixing == byPairs { // the number is not sharp, so only that at μ is known
		free = grand + mu*electrons
	}
	if c := m.Molecule(); c != nil {
		grand, free = grand+c.Core, free+c.Core
	}
	return grand, free, err
}

func (s *preparation) groundPotentials(ctx context.Context, mu, electrons float64) (grand, free float64, err error) {
	grand, free = math.Inf(1), math.Inf(1)
	scale := max(s.pure(sector{}).scale(), 1e-6)
	for _, c := range s.candidates() {
		energy, _, err := s.pure(c).lowestState(ctx, nil, 1e-10*scale, false)
		if err != nil {
			return 0, 0, err
		}
		number := float64(s.fock.counted(c))
		grand = min(grand, energy-mu*number)
		if number == math.Round(electrons) {
			free = min(free, energy)
		}
	}
	return grand, free, nil
}

func (s *preparation) thermalPotentials(ctx context.Context, mu, electrons float64) (grand, free float64, err error) {
	spectra, reach, err := s.spectra(ctx, func(of sector) spectrum {
		return spectrum{sector: of, energies: slices.Clone(linalg.NewEigen(s.fock.dimension(of)).Values(s.fock.matrix(of)))}
	})
	if err != nil {
		return 0, 0, err
	}
	beta := s.initial.Beta
	own := chemicalPotential(spectra, beta, electrons, reach)
	return grandPotential(spectra, beta, mu), grandPotential(spectra, beta, own) + own*electrons, nil
}

// grandPotential is E - μN + ln(w)/β for any state of weight w. The likeliest keeps the most digits.
func grandPotential(spectra []spectrum, beta, mu float64) (omega float64) {
	all, _ := weights(spectra, beta, mu, 0)
	likeliest := 0.0
	for i, s := range spectra {
		if w := all[i][0] / s.copies; w > likeliest {
			likeliest, omega = w, s.energies[0]-mu*s.electrons()+math.Log(w)/beta
		}
	}
	return omega
}
