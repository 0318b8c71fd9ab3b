package manybody

import (
	"context"
	"math"
)

// choice is a configuration of one spin that given occupations allow.
type choice struct {
	index       int // in its space
	probability float64
}

func (s *space) choices(occupations []float64) (list []choice) {
	for index, mask := range s.masks {
		probability := 1.0
		for i, n := range occupations {
			if mask>>i&1 == 0 {
				n = 1 - n
			}
			probability *= n
		}
		if probability > 0 {
			list = append(list, choice{index, probability})
		}
	}
	return list
}

// eachMixture visits the sectors that the given occupations reach, with the choices for each spin.
func (s *preparation) eachMixture(visit func(of sector, ups, downs []choice)) {
	for _, of := range s.fock.sectors(s.alike) {
		ups, downs := s.fock.space(of.up).choices(s.initial.Up), s.fock.space(of.down).choices(s.initial.Down)
		if len(ups) > 0 && len(downs) > 0 {
			visit(of, ups, downs)
		}
	}
}

// prepareProduct makes a state of each configuration that the occupations allow. Its energy is the
// diagonal element of H.
func (s *preparation) prepareProduct(context.Context) (mu float64, err error) {
	type member struct {
		at     int // its only element in the vector
		weight float64
		energy *float64
	}
	var members []member
	var blocks []block
	length := 0
	s.eachMixture(func(of sector, ups, downs []choice) {
		energies, k := make([]float64, len(ups)*len(downs)), 0
		for _, up := range ups {
			for _, down := range downs {
				configuration := up.index*len(s.fock.space(of.down).masks) + down.index
				members = append(members, member{length + configuration*len(energies) + k, of.copies(s.alike) * up.probability * down.probability, &energies[k]})
				k++
			}
		}
		blocks, length = append(blocks, block{sector: of, energies: energies}), length+s.fock.dimension(of)*len(energies)
	})
	s.ensemble, s.psi = newEnsemble(s.fock, s.pool, blocks), make([]complex128, length)
	for _, m := range members {
		s.psi[m.at] = 1
	}
	moved := s.ensemble.vector(0)
	s.ensemble.apply(moved, 0, 1, s.psi)
	for _, m := range members {
		*m.energy, s.psi[m.at] = real(moved[m.at]), complex(math.Sqrt(m.weight), 0)
	}
	return math.NaN(), nil
}
