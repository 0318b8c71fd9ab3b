package twotime

// Set counts the members of a family.
type Set struct {
	Count   int
	momenta int  // that they run over, the fastest; 0 if they have none
	whole   bool // the symmetry of the k points is not theirs
}

// Copies is so many functions without a k point.
func Copies(count int) Set { return Set{Count: count} }

// Mesh is so many functions at each k point. Of the points that a symmetry makes equal, only the first has any rows.
func Mesh(copies, momenta int) Set {
	if momenta == 1 {
		return Copies(copies)
	}
	return Set{Count: copies * momenta, momenta: momenta}
}

// Whole returns the set with rows at every k point, for functions that a symmetry does not leave as they are.
func (set Set) Whole() Set {
	set.whole = true
	return set
}

// The owners that are no rank.
const (
	everyone = -1 // of a function without a k point, and of all in a single process
	nobody   = -2 // of a function that is equal to an earlier one
)

// mesh deals the k points that have rows to the ranks.
type mesh struct {
	source []int     // of each point, the one that has its rows
	weight []float64 // the share of the points that each stands for
	rank   []int     // of each source
	place  []int     // among those of its rank
	own    [][]int   // the sources of each rank
}

func (s *Space) meshOf(set Set) *mesh {
	kind := int(flag(set.whole || s.classes == nil))
	if s.meshes[kind] != nil {
		return s.meshes[kind]
	}
	ranks, sources := 1, []int(nil)
	if s.ranks != nil {
		ranks = s.ranks.Size()
	}
	list := func() []int { return make([]int, set.momenta) }
	m := &mesh{source: list(), weight: make([]float64, set.momenta), rank: list(), place: list(), own: make([][]int, ranks)}
	for k := range m.source {
		m.source[k] = k
		if kind == 0 {
			m.source[k] = s.classes[k]
		}
		if m.source[k] == k {
			sources = append(sources, k)
		}
		m.weight[m.source[k]] += 1 / float64(set.momenta)
	}
	for i, k := range sources {
		rank := i * ranks / len(sources)
		m.rank[k], m.place[k], m.own[rank] = rank, len(m.own[rank]), append(m.own[rank], k)
	}
	s.meshes[kind] = m
	return m
}

// Source returns the member of a set that has the rows of a member.
func (s *Space) Source(set Set, i int) int {
	if set.momenta == 0 {
		return i
	}
	return i - i%set.momenta + s.meshOf(set).source[i%set.momenta]
}

// Weight is that of a member's rows in the mean over the k points.
func (s *Space) Weight(set Set, i int) float64 {
	if set.momenta == 0 {
		return 1
	}
	return s.meshOf(set).weight[i%set.momenta]
}

func (s *Space) owner(set Set, i int) int {
	switch {
	case s.Source(set, i) != i:
		return nobody
	case s.ranks == nil || set.momenta == 0:
		return everyone
	}
	return s.meshOf(set).rank[i%set.momenta]
}

func (s *Space) isLocal(owner int) bool {
	return owner == everyone || owner != nobody && owner == s.ranks.Rank()
}

// Has reports whether this rank works on a member of a set. The rows of the others are nil.
func (s *Space) Has(set Set, i int) bool { return !s.Dry && s.isLocal(s.owner(set, i)) }

// share completes a list with one block for each member of a set, of which each rank has set its own.
func (s *Space) share(set Set, list []complex128) {
	if set.momenta == 0 {
		return
	}
	size := len(list) / set.Count
	if s.ranks != nil {
		for i := range set.Count {
			if !s.Has(set, i) {
				clear(list[i*size:][:size])
			}
		}
		s.ranks.Sum(list)
	}
	for at := 0; at < len(list) && s.classes != nil; at += set.momenta * size {
		for k, source := range s.meshOf(set).source {
			if source != k {
				copy(list[at+k*size:][:size], list[at+source*size:])
			}
		}
	}
}

// shareOutput points each block of the electrons' G to the function that has its rows.
func (s *Space) shareOutput() {
	for i := range s.output {
		s.output[i] = s.output[s.Source(s.outputSet, i)]
	}
}
