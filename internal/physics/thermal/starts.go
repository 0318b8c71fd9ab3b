package thermal

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// The number of starts grows with the minima that are seen, since many of those mean that more are hidden. Its bound counts
// operations, not time, so that the result is the same on every machine.
const (
	fewestStarts  = 12
	startsPerFind = 40
	mostStarts    = 600
	effort        = 2e9 // about nanoseconds
)

// starts makes the fields that a search descends from.
type starts struct {
	*hartreeFock
	random      *rand.Rand
	required    [][]complex128 // density matrices that are tried at any cost
	patterns    [][]complex128 // those of the usual orders
	made, limit int
}

func (hf *hartreeFock) newStarts(required [][]complex128) *starts {
	system := hf.system
	n := float64(system.N)
	iteration := float64(system.Blocks())*(6*n*n*n+60*n*n+600*n+300) + 2*float64(system.Spins()*system.Vertex.Count())
	s := &starts{hartreeFock: hf, random: rand.New(rand.NewPCG(1, 3)), required: required, limit: int(min(mostStarts, effort/(60*iteration)))}
	if system.Model.Molecule() != nil {
		s.limit = max(s.limit, 2*len(required))
		return s
	}
	for _, signs := range [][]float64{system.Model.Staggered(), slices.Repeat([]float64{1}, system.Sites)} {
		for _, size := range []float64{0.5, -0.5} {
			if signs != nil && system.Spins() == 2 {
				s.patterns = append(s.patterns, system.Product(func(spin, i int) float64 { return 0.5 + float64(1-2*spin)*size*signs[i] }))
			}
			if signs != nil {
				s.patterns = append(s.patterns, system.Product(func(_, i int) float64 { return 0.5 + size*signs[i] }))
			}
		}
	}
	return s
}

// next returns a field, or nil once enough have been tried.
func (s *starts) next(found minima) []complex128 {
	if len(s.required) > 0 {
		rho := s.required[0]
		s.required = s.required[1:]
		return s.field(rho)
	}
	s.made++
	if s.made > min(s.limit, len(s.patterns)+fewestStarts+startsPerFind*max(0, s.levels(found)-1)) {
		return nil
	}
	if s.made <= len(s.patterns) {
		return s.field(s.patterns[s.made-1])
	}
	if len(found) == 0 {
		return s.field(s.scattered())
	}
	parent := found[int(math.Pow(s.random.Float64(), 3)*float64(min(len(found), 8)))]
	kind := s.made % 4
	switch {
	case kind == 0 || s.system.Model.Molecule() != nil:
		return s.tilted(parent.State)
	case kind == 1:
		return s.field(s.scattered())
	}
	return s.field(s.rearranged(parent.State))
}

// scattered returns sites that are full or empty at random, with some random coherence between them.
func (s *starts) scattered() []complex128 {
	n := s.system.Sites
	occupations := make([]float64, s.system.Spins()*n)
	filling := s.random.Float64()
	if s.initial.Electrons != 0 {
		filling = s.initial.Electrons / float64(2*n)
	}
	for i := range occupations {
		occupations[i] = math.Floor(filling + s.random.Float64())
	}
	rho := s.system.Product(func(spin, i int) float64 { return occupations[spin*n+i] })
	kernel.Axpy(rho, 0.15, s.noise(s.random))
	return rho
}

// tilted returns the field of a state with random elements added, from a small part of the interaction up to its size.
func (s *starts) tilted(parent *State) []complex128 {
	field := s.field(parent.Density)
	size := s.interaction * math.Pow(30, -s.random.Float64()) / math.Sqrt(float64(s.system.N))
	kernel.Axpy(field, complex(2*size, 0), s.noise(s.random))
	s.symmetry.impose(field)
	return field
}

// rearranged returns the occupations of a state after a few moves: two of them change places, one is inverted, or a
// stretch of sites is inverted or has its spins exchanged.
func (s *starts) rearranged(parent *State) []complex128 {
	n, spins := s.system.Sites, s.system.Spins()
	occupations := make([]float64, spins*n)
	for at := range occupations {
		occupations[at] = s.system.Occupation(parent.Density, at%n, at/n)
	}
	for range 1 + s.random.IntN(2) {
		a, b := s.random.IntN(n), s.random.IntN(n)
		move := s.random.IntN(4)
		switch move {
		case 0:
			for at := 0; at < len(occupations); at += n {
				occupations[at+a], occupations[at+b] = occupations[at+b], occupations[at+a]
			}
		case 1:
			at := s.random.IntN(len(occupations))
			occupations[at] = math.Round(1 - occupations[at])
		default:
			for i := min(a, b); i <= max(a, b); i++ {
				up, down := &occupations[i], &occupations[(spins-1)*n+i]
				if move == 2 && spins == 2 {
					*up, *down = *down, *up
				} else {
					*up, *down = 1-*up, 1-*down
				}
			}
		}
	}
	return s.system.Product(func(spin, i int) float64 { return occupations[spin*n+i] })
}
