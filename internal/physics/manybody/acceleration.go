package manybody

// Acceleration returns d²n_i/dt² of both spins if H stayed as it is at time t:
//
//	2 <Hψ|n_i|Hψ> - 2 Re <ψ|n_i|H²ψ>
func (s *State) Acceleration(t float64) []float64 {
	e := s.ensemble
	e.setTime(t)
	once, twice := e.vector(0), e.vector(1)
	e.apply(once, 0, 1, s.psi)
	e.apply(twice, 0, 1, once)
	result, crossed := make([]float64, e.sites), e.numbers(s.psi, twice)
	for i, direct := range e.numbers(once, once) {
		result[i] = 2 * real(direct-crossed[i])
	}
	return result
}
