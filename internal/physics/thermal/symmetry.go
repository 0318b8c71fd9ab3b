package thermal

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// symmetry is the set of mean fields that have all symmetries of a model: permutations of sites and k points with
// any phases, the exchange of the spins, that of particles and holes, and time reversal.
//
// Each of those only permutes the real coordinates of a field and changes their signs, if the field is counted from
// that at half filling, and each element is turned by the phase that it has there. So a symmetric field has coordinates
// that are zero, and classes of coordinates that are equal up to a sign. The group is never needed. The classes
// are refined until the self-consistency maps random fields of the set into the set.
type symmetry struct {
	reference, phases []complex128
	// classes has, for each coordinate, 0 if it vanishes, and else the number of its class from 1, with its sign.
	classes []float64
	count   int
}

// samples is the number of random fields in one refinement.
const samples = 3

// findSymmetry takes the map from a field to the field of its density matrix, which may vary with the sample, and the relative error of
// that map. The set also holds a given field, unless that is nil.
func findSymmetry(ctx context.Context, system *meanfield.System, interaction, noise float64, given []complex128, next func(field []complex128, sample int) []complex128) (*symmetry, error) {
	s := &symmetry{reference: make([]complex128, system.Size()), classes: make([]float64, 2*system.Size())}
	system.RestingField(s.reference, halfFilled(system))
	size := linalg.MaxAbs(s.reference)
	for _, v := range s.reference {
		phase := complex(1, 0)
		if cmplx.Abs(v) > 1e-6*size {
			phase = v / complex(cmplx.Abs(v), 0)
		}
		s.phases = append(s.phases, phase)
	}
	for block := range slices.Chunk(s.phases, system.N*system.N) {
		for i := range system.N {
			block[i*(system.N+1)] = 1
		}
	}
	tolerance, round := noise*max(interaction, 1e-3*size), 0
	if given != nil {
		s.refine([][]float64{s.coordinates(given)}, tolerance)
	}
	err := journal.Loop{Name: "symmetry", Results: []any{&s.classes, &s.count}, Work: []any{&round}}.Run(ctx, func() (bool, error) {
		random, before := rand.New(rand.NewPCG(uint64(round), 2)), s.count
		var members [][]float64
		for sample := range samples {
			x := s.random(random, interaction/4)
			field := s.field(x)
			for block := range slices.Chunk(field, system.N*system.N) {
				linalg.AddAdjoint(system.N, block, 1, 0.5)
			}
			members = append(members, x, s.coordinates(next(field, sample)))
		}
		s.refine(members, tolerance)
		round++
		return s.count <= before, nil
	})
	return s, err
}

func (s *symmetry) coordinates(field []complex128) []float64 {
	x := make([]float64, 2*len(s.reference))
	for i, reference := range s.reference {
		v := (field[i] - reference) * cmplx.Conj(s.phases[i])
		x[2*i], x[2*i+1] = real(v), imag(v)
	}
	return x
}

// field undoes coordinates.
func (s *symmetry) field(x []float64) []complex128 {
	field := slices.Clone(s.reference)
	for i, phase := range s.phases {
		field[i] += phase * complex(x[2*i], x[2*i+1])
	}
	return field
}

// spread sets each coordinate to the value of its class, with its sign.
func (s *symmetry) spread(x, values []float64) {
	for i, class := range s.classes {
		x[i] = math.Copysign(1, class) * values[int(math.Abs(class))]
	}
}

// random returns the coordinates of a field in the set.
func (s *symmetry) random(random *rand.Rand, size float64) []float64 {
	x, values := make([]float64, len(s.classes)), make([]float64, s.count+1)
	for class := 1; class <= s.count; class++ {
		values[class] = size * (2*random.Float64() - 1)
	}
	s.spread(x, values)
	return x
}

// refine makes the set the smallest that holds some fields, which are given by their coordinates.
func (s *symmetry) refine(members [][]float64, tolerance float64) {
	type coordinate struct {
		index  int
		values []float64 // in each member
		key    float64   // the same for all of a class
	}
	var list []coordinate
	for i := range s.classes {
		s.classes[i] = 0
		if slices.ContainsFunc(members, func(x []float64) bool { return math.Abs(x[i]) > tolerance }) {
			c := coordinate{index: i}
			for _, x := range members {
				c.values = append(c.values, x[i])
			}
			c.key = floats.Norm(c.values, 1)
			list = append(list, c)
		}
	}
	slices.SortStableFunc(list, func(a, b coordinate) int { return cmp.Compare(a.key, b.key) })
	var firsts []coordinate // of each class, by rising key
	for _, c := range list {
		for k := len(firsts) - 1; k >= 0 && c.key-firsts[k].key <= tolerance*float64(len(members)) && s.classes[c.index] == 0; k-- {
			sign := math.Copysign(1, floats.Dot(c.values, firsts[k].values))
			if floats.EqualFunc(c.values, firsts[k].values, func(a, b float64) bool { return math.Abs(a-sign*b) <= tolerance }) {
				s.classes[c.index] = sign * float64(k+1)
			}
		}
		if s.classes[c.index] == 0 {
			firsts = append(firsts, c)
			s.classes[c.index] = float64(len(firsts))
		}
	}
	s.count = len(firsts)
}

// impose replaces a field by the nearest one in the set. A nil symmetry leaves it as it is.
func (s *symmetry) impose(field []complex128) {
	if s == nil {
		return
	}
	x, means, sizes := s.coordinates(field), make([]float64, s.count+1), make([]float64, s.count+1)
	for i, class := range s.classes {
		means[int(math.Abs(class))] += math.Copysign(1, class) * x[i]
		sizes[int(math.Abs(class))]++
	}
	floats.Div(means, sizes)
	means[0] = 0
	s.spread(x, means)
	copy(field, s.field(x))
}

// holds reports whether a field is in the set, to a tolerance.
func (s *symmetry) holds(field []complex128, tolerance float64) bool {
	nearest := slices.Clone(field)
	s.impose(nearest)
	return linalg.Distance(nearest, field) <= tolerance
}
