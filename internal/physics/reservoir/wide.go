package reservoir

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Wide is the wide bands of a system, as they are: with Γ = w w† of a channel, whose w turns with its chemical potential,
//
//	Σ^R = -i Γ/2 δ(t - t'),     Σ< = i Γ/2 δ(t - t') - Σ_l η_l exp(-λ_l (t - t')) w(t) w(t')†     for t >= t'
//
// Every sector has the same number of channels. A list over channels and poles has the channels running fastest.
type Wide struct {
	System   *meanfield.System
	Run      Ensemble
	Channels int       // of a sector
	Rates    []float64 // λ, ascending
	Weights  []float64 // η, over channels and poles. It is 0 for the poles of another temperature
	Top      float64   // of the poles

	modes [][]Mode // per sector
}

// Mode is a channel with its reservoir.
type Mode struct {
	*Reservoir
	Channel
}

// fastest is the top of the poles times the time step. Beyond that, nothing is left of an exponential after a step.
const fastest = 40

// NewWide returns nil if the system has no wide band.
func NewWide(s *meanfield.System, run Ensemble, dt float64) *Wide {
	w := &Wide{System: s, Run: run, modes: make([][]Mode, s.Sectors)}
	for _, r := range All(s.Model, s.Basis) {
		for i := 0; i < len(r.Channels) && r.Gamma > 0; i++ {
			c := r.Channels[i]
			w.modes[c.Sector], w.Top = append(w.modes[c.Sector], Mode{r, c}), max(w.Top, Top(r.Filling(run).Beta, fastest/dt))
		}
	}
	w.Channels = len(w.modes[0])
	if w.Channels == 0 {
		return nil
	}
	poles := map[float64][]Pole{}
	for _, m := range w.modes[0] {
		if beta := m.Filling(run).Beta; poles[beta] == nil {
			poles[beta] = Poles(beta, w.Top)
			for _, p := range poles[beta] {
				w.Rates = append(w.Rates, p.Rate)
			}
		}
	}
	slices.Sort(w.Rates)
	w.Rates = slices.Compact(w.Rates)
	w.Weights = make([]float64, w.Channels*len(w.Rates))
	for c, m := range w.modes[0] {
		for _, p := range poles[m.Filling(run).Beta] {
			l, _ := slices.BinarySearch(w.Rates, p.Rate)
			w.Weights[c+w.Channels*l] = p.Weight
		}
	}
	return w
}

// Modes returns the channels of a sector.
func (w *Wide) Modes(sector int) []Mode { return w.modes[sector] }

// Level is the chemical potential of a channel under the system's present Hamiltonian, as its rows count it.
func (w *Wide) Level(m Mode) float64 {
	return m.Charge * (m.Filling(w.Run).Mu + m.Shift(w.System.H, m.Sites[0]) - w.System.Frame())
}

// Couplings sets the w of each channel of a sector as a column, at the time t of the system. If that is undriven, only those that are joined have one.
func (w *Wide) Couplings(dst []complex128, sector int, t float64, undriven bool) {
	s := w.System
	clear(dst)
	for c, m := range w.modes[sector] {
		for i := 0; i < len(m.Rows) && (!undriven || m.Joined(w.Run)); i++ {
			phase := (m.Filling(w.Run).Mu - s.Frame()) * t
			if !undriven {
				phase += m.Phase(s.Model, s.H, t, m.Sites[i])
			}
			dst[m.Rows[i]+c*s.N] = linalg.Scaled(math.Sqrt(m.Gamma)*m.Amplitudes[i], m.Turn(phase))
		}
	}
}
