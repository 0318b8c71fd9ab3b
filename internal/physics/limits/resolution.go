package limits

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// On a grid, the frequencies ω and ω - 2π/dt are the same. A run that mistakes one for the other solves
// another model, and keeps all its laws. The constants are phases per step.
const (
	// folding is where the frequency of a pair of excitations reaches π/dt.
	folding = math.Pi / 2
	// leadLimit is where the quadrature over a lead's memory fails. No instability shows that.
	leadLimit = 1.0
	// resolved is what the advice aims at.
	resolved = 0.25
)

// frequency is an oscillation that the step must resolve.
type frequency struct {
	what   string // with a verb for the value
	value  float64
	limit  float64 // of value times dt
	moment *moment // whose levels it is a bound on, if it is one
}

// Unresolved names the frequency that is furthest beyond its limit, and a dt that resolves all. Both are empty if there is none.
func (r *Run) Unresolved() (warning string, cure float64) {
	if r.Method.Adaptive {
		return "", 0
	}
	dt, worst, fastest := r.Grid.Dt, frequency{limit: 1}, 0.0
	for _, f := range r.frequencies() {
		if f.moment != nil && f.value*dt > f.limit {
			f.value = r.spread(f.moment.time)
		}
		if f.value/f.limit > worst.value/worst.limit {
			worst = f
		}
		fastest = max(fastest, f.value)
	}
	if !(worst.value*dt > worst.limit*(1+1e-9)) {
		return "", 0
	}
	cure = stencil.RoundStep(resolved / fastest)
	return fmt.Sprintf("%s, which dt = %g does not resolve; that can change the results without breaking a law; try dt = %g",
		fmt.Sprintf(worst.what, r.Model.Hbar()*worst.value), dt, cure), cure
}

// frequencies has the largest of each kind.
func (r *Run) frequencies() []frequency {
	list := []frequency{
		{what: "the levels spread over %.3g", limit: folding},
		{what: "U reaches %.3g", limit: folding},
		{what: "the energies lie up to %.3g from zero", limit: folding},
		{what: "a field turns the phase of a hopping at the rate %.3g", limit: folding},
	}
	levels, u, absolute, turning := &list[0], &list[1], &list[2], &list[3]
	for i := range r.moments {
		m := &r.moments[i]
		if m.High-m.Low > levels.value {
			levels.value, levels.moment = m.High-m.Low, m
		}
		if r.Method.Correlated {
			u.value = max(u.value, m.U)
		}
		if r.Method.Absolute {
			absolute.value = max(absolute.value, r.absolute(m))
		}
		turning.value = max(turning.value, r.turning(m.time))
	}
	if p := r.Model.Phonons(); p != nil {
		list = append(list, frequency{what: "twice the frequency of the phonons is %.3g", value: 2 * p.Frequency, limit: folding})
	}
	list = append(list,
		frequency{what: "with their widths, the levels lie up to %.3g from the chemical potential of a wide band", value: r.wide, limit: leadLimit},
		frequency{what: "the phonons of the bath reach %.3g", value: r.Model.Bath().Cutoff, limit: leadLimit})
	return append(list, r.leadFrequencies()...)
}

// absolute is the largest level; in NCA, the largest energy of an atom, which holds two electrons.
func (r *Run) absolute(m *moment) float64 {
	if r.Method.Strong {
		return math.Abs(m.Low + m.High)
	}
	return max(m.High, -m.Low)
}

// spread is the range of the one-body levels at a time, in place of its bound.
func (r *Run) spread(t float64) float64 {
	system := meanfield.SystemOf(r.Model, r.Initial)
	if t >= 0 {
		system.SetTime(t)
	}
	spread, _ := system.Scales()
	return spread
}

// turning is the fastest rate at which the phase of a bond changes. The grid's own points would hide a whole
// turn, so it is taken over two small parts of a step. The slower of them counts, which leaves out a jump.
func (r *Run) turning(t float64) (fastest float64) {
	if t < 0 || t >= r.Grid.Time(r.Grid.Steps) {
		return 0
	}
	h, part := r.Model.Hamiltonian(), r.Grid.Dt/1024
	var hops [3][]complex128
	for k := range hops {
		h.SetTime(t + float64(k)*part)
		hops[k] = append(hops[k], h.Hops...)
	}
	for i, middle := range hops[1] {
		first, second := cmplx.Phase(middle*cmplx.Conj(hops[0][i])), cmplx.Phase(hops[2][i]*cmplx.Conj(middle))
		if middle != 0 {
			fastest = max(fastest, min(math.Abs(first), math.Abs(second))/part)
		}
	}
	return fastest
}

// leadFrequencies are the largest distances between a level of the system and one of each chain.
func (r *Run) leadFrequencies() (list []frequency) {
	for i, l := range r.Model.Leads() {
		if l.Gamma > 0 || l.Coupling == 0 {
			continue
		}
		f := frequency{what: fmt.Sprintf("the band of lead %d lies up to %%.3g from the levels", i+1), limit: r.leadLimit(l.Coupling)}
		for _, m := range r.moments {
			centre := l.OnSite + m.biases[i]
			f.value = max(f.value, 2*math.Abs(l.Hopping)+max(centre-m.Low, m.High-centre)+m.U/2)
		}
		list = append(list, f)
	}
	return list
}

// leadLimit is lower for a strong coupling g and a long run. At the phase x per step, the error of the quadrature
// moves about 1e-3 g² dt x¹⁰ electrons per time. That is a bound, so it may reach ten times the tolerance.
func (r *Run) leadLimit(g float64) float64 {
	moved := 1e-3 * g * g * r.Grid.Dt * r.Grid.Time(r.Grid.Steps)
	return min(leadLimit, max(leadLimit/2, math.Pow(10*r.Tolerance/moved, 0.1)))
}
