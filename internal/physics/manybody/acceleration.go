package manybody

import "github.com/keldysh-go/keldysh/model"

// Acceleration returns d²n_i/dt² of one spin, or the sum over Both, if H stayed as it is at time t:
//
//	2 <Hψ|n_i|Hψ> - 2 Re <ψ|n_i|H²ψ>
func (s *State) Acceleration(t float64, spin model.Spin) []float64 {
	e := s.ensemble
	e.setTime(t)
	once, twice := e.vector(0), e.vector(1)
	e.apply(once, 0, 1, s.psi)
	e.apply(twice, 0, 1, once)
	result, crossed := make([]float64, e.sites), e.spinNumbers(s.psi, twice, spin)
	for i, direct := range e.spinNumbers(once, once, spin) {
		result[i] = 2 * real(direct-crossed[i])
	}
	return result
}
