package zone

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

// Corner is a named point of a path, in fractions of the reciprocal vectors.
type Corner struct {
	Name     string    `json:"name"`
	Fraction []float64 `json:"fraction"`
	Distance float64   `json:"distance"` // along the path
	Levels   []float64 `json:"levels"`
}

// Point is a place on a path.
type Point struct {
	Distance float64
	K        Phases
}

// Path leads through the zone in straight lines.
type Path struct {
	Corners []Corner
	Points  []Point // see Spread and OnMesh

	model *model.Model
}

// NewPath reads the corners. Without any, it takes the usual path of the lattice, which for a chain may cover both signs of k.
func NewPath(m *model.Model, text string, bothSigns bool) (*Path, error) {
	usual, known := usualPath(m), map[string][]float64{"G": nil, "Γ": nil, "Gamma": nil}
	if usual == chainPath && bothSigns {
		usual = "-X=-1/2 " + usual
	}
	corners, err := readPath(usual, len(m.KPoints()), known)
	if text != "" {
		corners, err = readPath(text, len(m.KPoints()), known)
	}
	if err != nil {
		return nil, err
	}
	p := &Path{Corners: corners, model: m}
	for i := 1; i < len(corners); i++ {
		corners[i].Distance = corners[i-1].Distance + floats.Distance(p.momentum(corners[i-1].K()), p.momentum(corners[i].K()), 2)
		if corners[i].Distance == corners[i-1].Distance {
			return nil, textfile.Errorf("--path", "its points %d and %d are the same", i, i+1)
		}
	}
	return p, nil
}

// K returns the phases of a corner.
func (c Corner) K() (k Phases) {
	floats.ScaleTo(k[:len(c.Fraction)], 2*math.Pi, c.Fraction)
	return k
}

func (p *Path) momentum(phases Phases) []float64 {
	k := p.model.Momentum(phases[:len(p.model.KPoints())])
	return k[:p.model.Dimensions()]
}

// Spread takes about so many points, evenly spaced.
func (p *Path) Spread(points int) {
	p.divide(func(from, to Corner) float64 {
		return math.Round(float64(points) * (to.Distance - from.Distance) / p.Corners[len(p.Corners)-1].Distance)
	})
}

// OnMesh takes the k points that lie on each leg or, if that misses them, as many points as it crosses cells.
func (p *Path) OnMesh() {
	p.divide(func(from, to Corner) float64 {
		cells, common, whole := 0.0, 0, true
		for axis, length := range p.model.KPoints() {
			steps := math.Abs(to.Fraction[axis]-from.Fraction[axis]) * float64(length)
			cells, whole = max(cells, steps), whole && math.Abs(steps-math.Round(steps)) < 1e-7
			for rest := int(math.Round(steps)); rest != 0; {
				common, rest = rest, common%rest
			}
		}
		if whole && 3*float64(common) >= cells {
			return float64(common)
		}
		return math.Ceil(cells)
	})
}

func (p *Path) divide(parts func(from, to Corner) float64) {
	p.Points = []Point{{K: p.Corners[0].K()}}
	for i, to := range p.Corners[1:] {
		from := p.Corners[i]
		steps := max(1, parts(from, to))
		for step := 1.0; step <= steps; step++ {
			share, point := step/steps, Point{}
			for axis := range point.K {
				point.K[axis] = (1-share)*from.K()[axis] + share*to.K()[axis]
			}
			point.Distance = (1-share)*from.Distance + share*to.Distance
			p.Points = append(p.Points, point)
		}
	}
}

// Distances returns that of each point.
func (p *Path) Distances() (distances []float64) {
	for _, point := range p.Points {
		distances = append(distances, point.Distance)
	}
	return distances
}

// Table has a row for each point: its distance, k and its bands, which may be nil.
func (p *Path) Table(bands [][]float64) (names []string, rows [][]float64) {
	names = append([]string{"distance"}, output.MomentumNames(p.model)...)
	for i, point := range p.Points {
		rows = append(rows, append([]float64{point.Distance}, p.momentum(point.K)...))
		if bands != nil {
			rows[i] = append(rows[i], bands[i]...)
		}
	}
	for band := 1; len(names) < len(rows[0]); band++ {
		names = append(names, fmt.Sprint("band_", band))
	}
	return names, rows
}

// Curves draws the bands of the points.
func (p *Path) Curves(bands [][]float64) (curves []chart.Curve) {
	for _, levels := range output.Rows(bands...) {
		curves = append(curves, chart.Curve{X: p.Distances(), Y: levels})
	}
	return curves
}

// Marks names the corners on an axis of the distance.
func (p *Path) Marks() (marks []chart.Mark) {
	for _, c := range p.Corners {
		marks = append(marks, chart.Mark{X: c.Distance, Label: cmp.Or(map[string]string{"G": "Γ", "Gamma": "Γ"}[c.Name], c.Name)})
	}
	return marks
}

const chainPath = "G X=1/2"

// usualPath goes through the points of high symmetry of a hexagonal or a face-centred cubic lattice in its usual cell,
// and else through those of a rectangular one.
func usualPath(m *model.Model) string {
	var axes int
	for _, b := range m.Bonds() {
		for axis, n := range b.Cell {
			if n != 0 {
				axes = max(axes, axis+1)
			}
		}
	}
	cosine := func(a, b int) float64 { // or NaN, unless the two reciprocal vectors are equally long
		first, second := reciprocal(m, a), reciprocal(m, b)
		if square := floats.Dot(first, first); math.Abs(square/floats.Dot(second, second)-1) < 1e-3 {
			return floats.Dot(first, second) / square
		}
		return math.NaN()
	}
	near := func(value, want float64) bool { return math.Abs(value-want) < 1e-3 }
	switch {
	case axes <= 1:
		return chainPath
	case axes == 2 && near(cosine(0, 1), 0.5):
		return "G K=1/3,1/3 M=1/2,0 G"
	case axes == 2 && near(cosine(0, 1), -0.5):
		return "G K=2/3,1/3 M=1/2,0 G"
	case axes == 2:
		return "G X=1/2,0 M=1/2,1/2 G"
	case near(cosine(0, 1), -1.0/3) && near(cosine(1, 2), -1.0/3) && near(cosine(0, 2), -1.0/3):
		return "L=1/2,1/2,1/2 G X=1/2,0,1/2 W=1/2,1/4,3/4 K=3/8,3/8,3/4 G"
	}
	return "G X=1/2,0,0 M=1/2,1/2,0 G R=1/2,1/2,1/2"
}

// reciprocal is the vector of an axis, over 2π.
func reciprocal(m *model.Model, axis int) []float64 {
	phases := make([]float64, axis+1)
	phases[axis] = 1
	k := m.Momentum(phases)
	return k[:]
}

// readPath takes corners such as K=1/3,1/3. A name alone stands for the point that is known by it.
func readPath(text string, axes int, known map[string][]float64) (corners []Corner, _ error) {
	text = strings.NewReplacer(", ", ",", " = ", "=", ";", " ").Replace(text)
	for word := range strings.FieldsSeq(text) {
		name, numbers, named := strings.Cut(word, "=")
		fraction, seen := known[name]
		if !named && !seen {
			numbers = word
		}
		if numbers != "" {
			fraction = nil
			for part := range strings.SplitSeq(numbers, ",") {
				v, err := waveform.Value(part)
				if err != nil || imag(v) != 0 || math.Abs(real(v)) > 1e3 || len(fraction) == axes {
					return nil, textfile.Errorf("--path", "%q is not a point with up to %d fractions of the reciprocal vectors, such as X=1/2", textfile.Clip(word), axes)
				}
				fraction = append(fraction, real(v))
			}
			known[name] = fraction
		}
		corners = append(corners, Corner{Name: name, Fraction: slices.Concat(fraction, make([]float64, axes))[:axes]})
	}
	if len(corners) < 2 {
		return nil, textfile.Errorf("--path", `it needs at least two points, as in "G X=1/2"`)
	}
	return corners, nil
}
