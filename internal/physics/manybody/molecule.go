package manybody

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

const (
	panel = 48 // rows of a parallel task, which share one pass over the vector
	tile  = 32 // elements of a row whose intermediate results stay in the cache
	slab  = 64 // terms of a long matrix product that are summed at a time, for the same reason
)

// molecule applies the Hamiltonian of general integrals, without the core energy, by matrix products.
type molecule struct {
	*integrals
	oneBody [2][]float64 // h by pair, for the spin up and down
	workers []scratch
}

type scratch struct{ result, vertex, gathered, mixed []complex128 }

// zeroed returns a work space of the given length.
func zeroed(space *[]complex128, length int) []complex128 {
	*space = slices.Grow((*space)[:0], length)[:length]
	clear(*space)
	return *space
}

func newMolecule(v *integrals, threads int) *molecule {
	return &molecule{integrals: v, oneBody: [2][]float64{make([]float64, v.pairs), make([]float64, v.pairs)}, workers: make([]scratch, threads)}
}

// setOneBody takes an h that is real, as that of a molecule is at all times.
func (m *molecule) setOneBody(h *model.Hamiltonian, frame float64) {
	for spin, values := range m.oneBody {
		for q := range m.orbitals {
			for p := range q {
				values[pairIndex(p, q)] = real(h.OneBody.At(p, q))
			}
			values[pairIndex(q, q)] = level(h, spin, q) - frame
		}
	}
}

// product returns some rows of H x, in the worker's own space.
func (m *molecule) product(t rows, x []complex128, worker int) []complex128 {
	w, states, ups, downs := &m.workers[worker], len(t.energies), len(t.ups.masks), len(t.downs.masks)
	width, count := states*downs, t.to-t.from
	x = x[t.offset:][:width*ups]
	result := zeroed(&w.result, width*count)

	// W↑ mixes the rows, and W↓ the elements of each.
	addLongProduct(result, x, t.strings[0].within[t.from*ups:], width, count, ups)
	if states == 1 {
		addLongProduct(result, t.strings[1].within, x[t.from*width:], downs, count, downs)
	}
	for up := t.from; up < t.to; up++ {
		out := result[(up-t.from)*width:][:width]
		if states > 1 {
			addLongProduct(out, x[up*width:], t.strings[1].within, states, downs, downs)
		}
		m.addBetweenSpins(out, t.block, up, x, w)
	}
	return result
}

// addLongProduct adds A B to C, for packed matrices.
func addLongProduct(c, a, b []complex128, rows, columns, depth int) {
	for k := 0; k < depth; k += slab {
		shape := kernel.Shape{Rows: rows, Columns: columns, Depth: min(slab, depth-k), StrideC: rows, StrideA: rows, StrideB: depth, Scale: 1}
		kernel.Product(&shape, c, a[k*rows:], b[k:], nil)
	}
}

// setVertex returns the matrix that takes the rows which one move of an up electron reaches, after the
// row itself, to the factors of each S↓_b, and last to that of 1:
//
//	Σ_a (a|b) S↑_a + h↓_b     and     Σ_a h↑_a S↑_a
func (m *molecule) setVertex(w *scratch, elements []element, electrons int) (vertex []complex128, depth int) {
	depth = 1 + len(elements) - electrons
	vertex = zeroed(&w.vertex, depth*(m.pairs+1))
	for b, h := range m.oneBody[1] {
		vertex[b*depth] = complex(h, 0)
	}
	for k, a := range elements {
		k = max(0, k+1-electrons)
		for b, v := range m.row(int(a.pair)) {
			vertex[k+b*depth] += complex(a.sign*v, 0)
		}
		vertex[k+m.pairs*depth] += complex(a.sign*m.oneBody[0][a.pair], 0)
	}
	return vertex, depth
}

// addBetweenSpins adds to one row the interaction between the spins, and h.
func (m *molecule) addBetweenSpins(out []complex128, b *block, up int, x []complex128, w *scratch) {
	states, downs, elements := len(b.energies), len(b.downs.masks), b.strings[0].elements[up]
	vertex, depth := m.setVertex(w, elements, b.up)
	size := max(1, tile/states)
	for i := range parallel.Chunks(downs, size) {
		from, to := parallel.Span(i, downs, size)
		length := (to - from) * states
		w.gathered = append(w.gathered[:0], x[up*len(out)+from*states:][:length]...)
		for _, a := range elements[b.up:] {
			w.gathered = append(w.gathered, x[int(a.other)*len(out)+from*states:][:length]...)
		}
		mixed := zeroed(&w.mixed, length*(m.pairs+1))
		kernel.MulAdd(mixed, w.gathered, vertex, length, m.pairs+1, depth, 1)
		kernel.Axpy(out[from*states:][:length], 1, mixed[m.pairs*length:])
		for down, elements := range b.strings[1].elements[from:to] {
			if states == 1 { // too short for the vector kernel
				for _, s := range elements {
					out[s.other] += linalg.Scaled(s.sign, mixed[down+int(s.pair)*length])
				}
				continue
			}
			for _, s := range elements {
				kernel.Axpy(out[int(s.other)*states:][:states], complex(s.sign, 0), mixed[down*states+int(s.pair)*length:])
			}
		}
	}
}

// blend sets y = keep y + factor (product - (energy + shift) x) on the rows, of which product is the list.
func (t rows) blend(y []complex128, keep float64, factor complex128, product, x []complex128, shift float64) {
	first := t.offset + t.from*len(t.downs.masks)*len(t.energies)
	y, x = y[first:][:len(product)], x[first:][:len(product)]
	if keep == 0 {
		clear(y)
	}
	for at := 0; at < len(y); at += len(t.energies) {
		for k, energy := range t.energies {
			y[at+k] = linalg.Scaled(keep, y[at+k]) + factor*(product[at+k]-linalg.Scaled(energy+shift, x[at+k]))
		}
	}
}
