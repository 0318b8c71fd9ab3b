package bands

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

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
		return "G X=1/2"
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

// readPath takes corners such as K=1/3,1/3. A name alone stands for the point that it had before, and G for the centre of the zone.
func readPath(text string, axes int) (corners []Corner, _ error) {
	known := map[string][]float64{"G": nil, "Γ": nil, "Gamma": nil}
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
