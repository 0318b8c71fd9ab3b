package manybody

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// block is some states of one sector, as an array [up][down][state].
type block struct {
	sector
	// energies has one element per state. It is taken off H, which changes only that state's
	// phase, and keeps a whole ensemble slow in time.
	energies []float64

	family     []*block // which share the states and their energies, and follow each other in a vector
	ups, downs *space
	intersite  []float64
	strings    [2]*spinStrings // of a molecule, for the spin up and down
	hopping    []complex128    // the work space of applySmall, if the block is one for it
	offset     int             // in a vector
}

// row returns the part of a vector with one configuration of the up spins.
func (b *block) row(v []complex128, up int) []complex128 {
	length := len(b.downs.masks) * len(b.energies)
	return v[b.offset+up*length:][:length]
}

// rows is a parallel task.
type rows struct {
	*block
	from, to int
}

// ensemble is a layout of vectors as blocks, with the Hamiltonian that acts on them. A mixed
// state is one vector, in which each pure state has the square root of its weight as norm.
type ensemble struct {
	*fock
	pool   *parallel.Pool
	blocks []*block
	tasks  []rows
	length int

	h            *model.Hamiltonian
	amplitudes   []complex128 // by hop code
	onSite       [2][]float64 // by mask: Σ h_ii, for the spin up and down
	double       []float64    // by mask: Σ U_i
	molecule     *molecule    // if not nil, it takes the place of those three in H
	terms        []term       // the rest of H
	oneBodyTerms int          // at the start of those
	shift        float64      // taken off H, for all states

	work     [][]complex128
	partials []complex128
	surveyed [2][]complex128 // all that a drive can change, at the start of a step and later
}

// chunk is the number of elements of a parallel task.
const chunk = 8192

// smallSide is the most configurations of a spin for applySmall. Such a block is within one task.
const smallSide = 35

// newEnsemble lays out the family of each block, of which sector and energies must be set, under the undriven H.
func newEnsemble(f *fock, pool *parallel.Pool, blocks []block) *ensemble {
	e := &ensemble{
		fock: f, pool: pool, h: f.model.Hamiltonian(), amplitudes: make([]complex128, 4*len(f.bonds)),
		onSite: [2][]float64{make([]float64, 1<<f.sites)}, double: make([]float64, 1<<f.sites),
	}
	e.onSite[1] = e.onSite[0]
	if e.h.Splitting != nil {
		e.onSite[1] = make([]float64, 1<<f.sites)
	}
	for _, given := range blocks {
		var family []*block
		for _, s := range f.family(given.sector) {
			family = append(family, &block{sector: s, energies: given.energies})
		}
		for _, b := range family {
			b.family = family
			e.add(b)
		}
	}
	e.partials = make([]complex128, parallel.Chunks(e.length, chunk))
	if f.integrals != nil {
		e.molecule = newMolecule(f.integrals, pool.Threads())
	}
	e.tabulate()
	return e
}

// add appends a block to the vectors, and cuts it into tasks.
func (e *ensemble) add(b *block) {
	b.ups, b.downs, b.intersite, b.offset = e.space(b.up), e.space(b.down), e.intersiteEnergies(b.sector), e.length
	e.blocks, e.length = append(e.blocks, b), e.length+e.configurations(b.sector)*len(b.energies)
	size, side := parallel.Chunks(chunk, len(b.downs.masks)*len(b.energies)), max(len(b.ups.masks), len(b.downs.masks))
	if e.integrals != nil {
		b.strings = [2]*spinStrings{e.integrals.strings(b.ups), e.integrals.strings(b.downs)}
		size = max(size, min(panel, parallel.Chunks(len(b.ups.masks), 4)))
	} else if len(b.energies) == 1 && side <= smallSide {
		b.hopping = make([]complex128, side*side)
	}
	for i := range parallel.Chunks(len(b.ups.masks), size) {
		from, to := parallel.Span(i, len(b.ups.masks), size)
		e.tasks = append(e.tasks, rows{b, from, to})
	}
}

func (e *ensemble) setTime(t float64) {
	e.h.SetTime(t)
	e.tabulate()
}

// level is h_ii for the spin up (0) or down (1).
func level(h *model.Hamiltonian, spin, i int) float64 {
	if h.Splitting == nil {
		return real(h.OneBody.At(i, i))
	}
	return real(h.OneBody.At(i, i)) + float64(1-2*spin)*h.Splitting[i]
}

func (e *ensemble) tabulate() {
	e.setTerms()
	if e.molecule != nil {
		e.molecule.setOneBody(e.h, e.frame)
		return
	}
	for k, b := range e.bonds {
		forward, backward := e.h.OneBody.At(b.To, b.From), e.h.OneBody.At(b.From, b.To)
		copy(e.amplitudes[4*k:], []complex128{forward, -forward, backward, -backward})
	}
	tabulate(e.onSite[0], func(i int) float64 { return level(e.h, 0, i) - e.frame })
	if e.h.Splitting != nil {
		tabulate(e.onSite[1], func(i int) float64 { return level(e.h, 1, i) - e.frame })
	}
	tabulate(e.double, func(i int) float64 { return e.h.Interaction.U[i] })
}

// scale bounds the energy that one electron can gain or lose.
func (e *ensemble) scale() (bound float64) {
	for i, u := range e.h.Interaction.U {
		bound = max(bound, math.Abs(u)+cmplxs.Norm(e.h.OneBody.Data[i*e.sites:][:e.sites], 1))
	}
	for _, couplings := range e.h.Interaction.V {
		for _, c := range couplings {
			bound = max(bound, math.Abs(c.Value))
		}
	}
	for i := range e.sites {
		bound = max(bound, e.h.SplitSize(i), math.Abs(e.frame))
	}
	for bond := range e.bonds {
		bound = max(bound, e.h.HopSize(bond))
	}
	if e.molecule != nil {
		bound += e.molecule.largest
	}
	return bound
}

// vector returns work vector i.
func (e *ensemble) vector(i int) []complex128 {
	for len(e.work) <= i {
		e.work = append(e.work, make([]complex128, e.length))
	}
	return e.work[i]
}

// apply sets y = keep y + factor H x, with the energies and the shift taken off H.
func (e *ensemble) apply(y []complex128, keep float64, factor complex128, x []complex128) {
	if len(e.tasks) == 1 { // a closure would cost a small system much of its time
		e.applyRows(e.tasks[0], 0, y, keep, factor, x)
		return
	}
	e.pool.For(len(e.tasks), func(task, worker int) { e.applyRows(e.tasks[task], worker, y, keep, factor, x) })
}

func (e *ensemble) applyRows(t rows, worker int, y []complex128, keep float64, factor complex128, x []complex128) {
	switch {
	case e.molecule != nil:
		t.blend(y, keep, factor, e.molecule.product(t, x, worker), x, e.shift)
	case t.hopping != nil:
		e.applySmall(t.block, y[t.offset:], keep, factor, x[t.offset:])
	default:
		for up := t.from; up < t.to; up++ {
			out := t.row(y, up)
			if keep == 0 {
				clear(out)
			}
			e.applyWithinRow(t.block, up, out, keep, factor, t.row(x, up))
			for _, h := range t.ups.hops[t.ups.starts[up]:t.ups.starts[up+1]] {
				kernel.Axpy(out, factor*e.amplitudes[h.code], t.row(x, int(h.source)))
			}
		}
	}
	if len(e.terms) > 0 {
		addTerms(e.terms, t, y, factor, x)
	}
}

// applySmall does a whole block of one state, which is a matrix X over the configurations of the spins down and
// up. The hops are then the dense products H↓ X + X H↑ᵀ, which the kernel does faster than their few elements.
func (e *ensemble) applySmall(b *block, y []complex128, keep float64, factor complex128, x []complex128) {
	ups, downs := len(b.ups.masks), len(b.downs.masks)
	if keep == 0 {
		clear(y[:ups*downs])
	}
	for up, upMask := range b.ups.masks {
		base, at := e.onSite[0][upMask]-e.shift-b.energies[0], up*downs
		for down, mask := range b.downs.masks {
			diagonal := base + e.onSite[1][mask] + e.double[upMask&mask] + b.intersite[at+down]
			y[at+down] = linalg.Scaled(keep, y[at+down]) + linalg.Scaled(diagonal, factor*x[at+down])
		}
	}
	matrix := func(s *space, targetStride, sourceStride int) []complex128 {
		clear(b.hopping)
		for target := range s.masks {
			for _, h := range s.hops[s.starts[target]:s.starts[target+1]] {
				b.hopping[target*targetStride+int(h.source)*sourceStride] += factor * e.amplitudes[h.code]
			}
		}
		return b.hopping
	}
	kernel.MulAdd(y, matrix(b.downs, 1, downs), x, downs, ups, downs, 1)
	kernel.MulAdd(y, x, matrix(b.ups, ups, 1), downs, ups, ups, 1)
}

// applyWithinRow does the diagonal and the hops of the down spins.
func (e *ensemble) applyWithinRow(b *block, up int, y []complex128, keep float64, factor complex128, x []complex128) {
	states, upMask, intersite := len(b.energies), b.ups.masks[up], b.intersite[up*len(b.downs.masks):]
	base := e.onSite[0][upMask] - e.shift
	for down, mask := range b.downs.masks {
		diagonal := base + e.onSite[1][mask] + e.double[upMask&mask] + intersite[down]
		hops := b.downs.hops[b.downs.starts[down]:b.downs.starts[down+1]]
		if states == 1 { // too short for the vector kernel
			sum := linalg.Scaled(diagonal-b.energies[0], x[down])
			for _, h := range hops {
				sum += e.amplitudes[h.code] * x[h.source]
			}
			y[down] = linalg.Scaled(keep, y[down]) + factor*sum
			continue
		}
		out, in := y[down*states:][:states], x[down*states:][:states]
		for k, energy := range b.energies {
			out[k] = linalg.Scaled(keep, out[k]) + linalg.Scaled(diagonal-energy, factor)*in[k]
		}
		for _, h := range hops {
			kernel.Axpy(out, factor*e.amplitudes[h.code], x[int(h.source)*states:])
		}
	}
}

// sum adds up a function over ranges of a vector's elements, in parallel but in a fixed order.
func (e *ensemble) sum(f func(from, to int) complex128) complex128 {
	e.pool.For(len(e.partials), func(task, _ int) { e.partials[task] = f(parallel.Span(task, e.length, chunk)) })
	return cmplxs.Sum(e.partials)
}

func (e *ensemble) dot(a, b []complex128) complex128 {
	return e.sum(func(from, to int) complex128 { return cmplxs.Dot(a[from:to], b[from:to]) })
}

func (e *ensemble) norm(a []complex128) float64 { return math.Sqrt(cmplx.Abs(e.dot(a, a))) }

// combine sets y = keep y + factor x.
func (e *ensemble) combine(y []complex128, keep float64, factor complex128, x []complex128) {
	if e.length <= chunk {
		combine(y[:e.length], keep, factor, x)
		return
	}
	e.sum(func(from, to int) complex128 {
		combine(y[from:to], keep, factor, x[min(from, len(x)):])
		return 0
	})
}

func combine(y []complex128, keep float64, factor complex128, x []complex128) {
	switch keep {
	case 0:
		clear(y)
	case 1:
	default:
		linalg.Scale(y, keep)
	}
	if factor != 0 {
		kernel.Axpy(y, factor, x)
	}
}
