package transport

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// Scan is the steady states over the product of some axes, of which the last runs fastest.
type Scan struct {
	Keys   []string
	Values [][]string // of each key
	Points []*Result  // nil where none was found
}

// Columns returns the names of the observables that any point has. With two leads, they begin with the voltage and the conductance.
func (s *Scan) Columns() (names []string) {
	for _, r := range s.Points {
		if r == nil {
			continue
		}
		for _, name := range r.names {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

func (s *Scan) value(point int, name string) float64 {
	if r := s.Points[point]; r != nil {
		if v, ok := r.Values[name]; ok {
			return v
		}
	}
	return math.NaN()
}

// stride is the distance between the points along an axis.
func (s *Scan) stride(axis int) int {
	stride := 1
	for _, values := range s.Values[axis+1:] {
		stride *= len(values)
	}
	return stride
}

// biasAxis is the first along which the voltage changes, or -1.
func (s *Scan) biasAxis() int {
	for axis, values := range s.Values {
		for point, stride := 0, s.stride(axis); point+stride < len(s.Points); point++ {
			if point/stride%len(values) < len(values)-1 && math.Abs(s.value(point+stride, "voltage")-s.value(point, "voltage")) > 0 {
				return axis
			}
		}
	}
	return -1
}

// Differentiate gives each point the voltage between the first two leads, and the slope of the first one's current by that, in e²/h. The
// slope is that of the polynomial through up to five points.
func (s *Scan) Differentiate() {
	for _, r := range s.Points {
		if r != nil && len(r.Voltages) > 1 {
			r.names, r.Values["voltage"] = slices.Insert(r.names, 0, "voltage"), r.Voltages[0]-r.Voltages[1]
		}
	}
	axis := s.biasAxis()
	for point := 0; point < len(s.Points) && axis >= 0; point++ {
		stride, count := s.stride(axis), len(s.Values[axis])
		place, points := point/stride%count, min(5, count)
		first := point + stride*(min(max(0, place-points/2), count-points)-place)
		x := func(k int) float64 { return s.value(first+k*stride, "voltage") }
		own, slope := (point-first)/stride, 0.0
		for k := range points {
			weight := 1.0
			for other := range points {
				if other != k && other != own {
					weight *= (x(own) - x(other)) / (x(k) - x(other))
				}
			}
			if k != own {
				slope += weight * (s.value(first+k*stride, "lead_current_1") - s.value(point, "lead_current_1")) / (x(k) - x(own))
			}
		}
		if r := s.Points[point]; r != nil && !math.IsNaN(slope) && !math.IsInf(slope, 0) {
			r.names, r.Values["conductance"] = slices.Insert(r.names, 1, "conductance"), 2*math.Pi*r.hbar*slope
		}
	}
}

// coordinates returns the values of an axis as numbers, or else their places in the list.
func (s *Scan) coordinates(axis int) (x []float64) {
	numeric := true
	for _, text := range s.Values[axis] {
		v, err := strconv.ParseFloat(text, 64)
		x, numeric = append(x, v), numeric && err == nil && !math.IsInf(v, 0)
	}
	for i := 0; i < len(x) && !numeric; i++ {
		x[i] = float64(i + 1)
	}
	return x
}

// Panels draws the current, the conductance and N: curves along the bias, or maps if another axis has too many values for those.
func (s *Scan) Panels() (panels []chart.Panel) {
	along, names := max(0, s.biasAxis()), units.Names{}
	for _, r := range s.Points {
		if r != nil {
			names = r.Units
		}
	}
	for _, quantity := range [][3]string{{"lead_current_1", "Current from lead 1", "current"}, {"conductance", "Differential conductance", "dI/dV (e²/h)"}, {"N", "Electrons", "N"}} {
		if !slices.Contains(s.Columns(), quantity[0]) {
			continue
		}
		p := chart.Panel{Title: quantity[1], XLabel: s.Keys[along], YLabel: quantity[2]}
		if other := 1 - along; len(s.Keys) == 2 && len(s.Values[other]) > chart.MaxCurves {
			p.XLabel, p.YLabel, p.Map = s.Keys[other], s.Keys[along], s.colourMap(quantity[0], other, along)
			p.Map.Label = quantity[2]
		} else {
			p.Curves = s.curves(quantity[0], along)
			if s.biasAxis() >= 0 {
				p.XLabel = "voltage"
			}
		}
		panels = append(panels, p)
	}
	return chart.InUnits(names, panels...)
}

func (s *Scan) curves(name string, along int) (curves []chart.Curve) {
	stride, count, biased := s.stride(along), len(s.Values[along]), s.biasAxis() >= 0
	for first := range s.Points {
		if first/stride%count != 0 {
			continue
		}
		c := chart.Curve{X: s.coordinates(along), Points: count == 1}
		for axis, key := range s.Keys {
			if axis != along {
				c.Label += fmt.Sprintf("%s = %s ", key, s.Values[axis][first/s.stride(axis)%len(s.Values[axis])])
			}
		}
		for k := range count {
			c.Y = append(c.Y, s.value(first+k*stride, name))
			if biased {
				c.X[k] = s.value(first+k*stride, "voltage")
			}
		}
		curves = append(curves, c)
	}
	return curves
}

func (s *Scan) colourMap(name string, across, up int) *chart.Map {
	order := func(axis int) (places []int, sorted []float64) {
		x := s.coordinates(axis)
		for i := range x {
			places = append(places, i)
		}
		slices.SortFunc(places, func(a, b int) int { return int(math.Copysign(1, x[a]-x[b])) })
		return places, slices.Sorted(slices.Values(x))
	}
	columns, x := order(across)
	rows, y := order(up)
	m := &chart.Map{X: x, Y: y, Signed: name == "lead_current_1"}
	for _, i := range columns {
		var z []float64
		for _, j := range rows {
			z = append(z, s.value(i*s.stride(across)+j*s.stride(up), name))
		}
		m.Z = append(m.Z, z)
	}
	return m
}
