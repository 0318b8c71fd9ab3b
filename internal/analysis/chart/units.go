package chart

import "github.com/keldysh-go/keldysh/internal/formats/units"

// InUnits adds the units to the labels of the axes.
func InUnits(names units.Names, panels ...Panel) []Panel {
	for i := range panels {
		panels[i].XLabel, panels[i].YLabel = names.Axis(panels[i].XLabel), names.Axis(panels[i].YLabel)
		if m := panels[i].Map; m != nil {
			m.Label = names.Axis(m.Label)
		}
	}
	return panels
}
