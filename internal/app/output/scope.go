package output

import (
	"fmt"
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

// NewScope returns what a formula over a table of a model's results may name. A lattice without given positions has no columns for
// its whole current and its dipole, so those are sums here.
func NewScope(m *model.Model, names []string) *waveform.Scope {
	s := &waveform.Scope{Names: names, Sites: m.Sites(), OfSites: map[string][]float64{"stagger": m.Staggered()}, Sums: map[string]map[string]float64{}}
	for site, r := range m.Positions() {
		s.OfSites["i"] = append(s.OfSites["i"], float64(site+1))
		for axis := 0; axis < len(r) && m.Molecule() == nil; axis++ {
			s.OfSites[axes[axis:axis+1]] = append(s.OfSites[axes[axis:axis+1]], r[axis])
		}
	}
	if m.Molecule() != nil || m.Momenta() > 0 || m.Bethe() || !slices.Contains(names, "energy_one_body") {
		return s
	}
	for axis := range m.Dimensions() {
		name, current, dipole := axes[axis:axis+1], map[string]float64{}, map[string]float64{}
		for i, b := range m.Bonds() {
			current[bondColumn(b)] += m.Span(i)[axis]
		}
		for site, r := range m.Positions() {
			dipole[fmt.Sprint("n_", site+1)] = -r[axis]
		}
		s.Sums["current_"+name] = current
		if !m.Periodic(model.Drive{Axis: axis}.Direction()) {
			s.Sums["dipole_"+name] = dipole
		}
	}
	return s
}

// Own is the columns that a run file defines by formulas. They follow the others, in the order of their names.
type Own struct {
	Names      []string
	quantities []waveform.Quantity
}

// NewOwn compiles the Defined columns of a scope. Its error is a *model.Error.
func NewOwn(s *waveform.Scope) (Own, error) {
	own := Own{Names: slices.Sorted(maps.Keys(s.Defined))}
	for _, name := range own.Names {
		if slices.Contains(s.Names, name) {
			return own, &model.Error{Key: "columns." + name, Reason: "the run has a column of this name already; choose another"}
		}
		q, err := s.Compile(s.Defined[name], false)
		if err != nil {
			return own, &model.Error{Key: "columns." + name, Reason: err.Error()}
		}
		own.quantities = append(own.quantities, q)
	}
	return own, nil
}

// columns derives them from the row so far, and from the first row that they see.
func (o Own) columns() (list []column) {
	var first []float64
	for i, name := range o.Names {
		list = append(list, column{name: name, derive: func(row []float64) float64 {
			if first == nil {
				first = slices.Clone(row)
			}
			return o.quantities[i].At(waveform.Cell{Row: row, First: first})
		}})
	}
	return list
}
