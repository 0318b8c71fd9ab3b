package kernel

import "unsafe"

// term is a summand of a Sum, as the assembly reads it.
type term struct {
	x       *complex128
	factors [4]float64
}

// factorsOf multiply a number, and the number with its parts exchanged, to give alpha times it.
func factorsOf(alpha complex128) [4]float64 {
	return [4]float64{real(alpha), real(alpha), -imag(alpha), imag(alpha)}
}

// Sum forms a linear combination of vectors. It reads them side by side, which keeps more of
// the memory's bandwidth busy than one Axpy after another.
type Sum struct {
	y     []complex128
	terms [12]term
	count int
}

// Into starts a sum that Done writes to y.
func Into(y []complex128) Sum { return Sum{y: y} }

// Add adds alpha x. Only the first term may be y itself.
func (s *Sum) Add(alpha complex128, x []complex128) {
	if s.count == len(s.terms) {
		s.Done()
		s.Add(1, s.y)
	}
	s.terms[s.count] = term{unsafe.SliceData(x[:len(s.y)]), factorsOf(alpha)}
	s.count++
}

// Done writes the sum, which must have a term.
func (s *Sum) Done() {
	terms := s.terms[:s.count]
	for i := combine(s.y, terms); i < len(s.y); i++ {
		var sum complex128
		for k := range terms {
			sum += complex(terms[k].factors[0], terms[k].factors[3]) * unsafe.Slice(terms[k].x, len(s.y))[i]
		}
		s.y[i] = sum
	}
	s.count = 0
}
