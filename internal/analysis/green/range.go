package green

import (
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// EnergyRange is about the largest energy that one electron can gain or lose during a run: the spread of the levels and of the
// bands of the leads, the interaction of a site, and a phonon.
func EnergyRange(m *model.Model, grid contour.Grid) (reach float64) {
	const (
		maxTimes = 200
		effort   = 2e7 // k points times sites³, over all times
	)
	system := meanfield.SystemOf(m, model.Initial{})
	times := int(min(maxTimes, max(2, effort/(float64(system.Blocks())*math.Pow(float64(system.N+3), 3)))))
	if len(system.H.Drives) == 0 {
		times = 1
	}
	for k := range times {
		_, share := math.Modf(float64(k) * math.Phi) // which no carrier keeps in step with
		system.SetTime(share * grid.Time(grid.Steps))
		oneBody, interaction := system.Scales()
		for i, l := range m.Leads() {
			if l.Gamma == 0 && l.Coupling != 0 {
				offset := l.OnSite + system.H.Biases[i] - real(system.H.OneBody.At(l.Site, l.Site))
				oneBody = max(oneBody, math.Abs(offset)+2*math.Abs(l.Hopping))
			}
		}
		reach = max(reach, oneBody+interaction)
	}
	if p := m.Phonons(); p != nil {
		reach += p.Frequency
	}
	return reach
}
