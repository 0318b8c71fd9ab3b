package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// Argument is a function that a formula reads or writes: one row, or one per k point.
type Argument struct {
	Rows       []*history.Row // read anew at every Apply
	N          int
	Statistics dlr.Statistics
	Whole      bool // its Set is
}

// Run is some consecutive second arguments z' of a row, all on the same side of its time z. Each
// function has one block for each of them.
type Run struct {
	history.Piece
	Later  bool // z comes after z'
	Worker int
	Cell   [3]int // of the first argument if the second is in cell 0; the nearest of its images on the mesh

	Out     [][]complex128
	Forward [][]complex128 // X(z,z') of each view
	// X_ji(z',z) is Sign times the complex conjugate of element (i, j) of Reverse.
	Reverse [][]complex128
	Sign    []float64
}

// Formula applies a function of X(z,z') and X(z',z) to whole rows. On a mesh of k points it does so
// in real space, for each lattice vector.
type Formula struct {
	space      *Space
	out, in    []Argument
	views      []view
	set        func(*Run)
	add        bool        // to the outputs
	shape      []int       // of the mesh
	mesh       *fourier    // nil for single rows
	transposed *transposed // nil for a single rank
	length     int         // of a task, in blocks
	workers    []*formulaWorker
	body       func(task, worker int)
}

// view is an input, as seen from a cell that lies a shift away from that of the outputs.
type view struct {
	input int
	shift [3]int
}

// pair is the two lists that a task has of one function: lesser and retarded, or some imaginary
// nodes and their mirror images.
type pair [2][]complex128

func (p pair) set(from pair) {
	copy(p[0], from[0])
	copy(p[1], from[1])
}

func (p pair) add(from pair) {
	kernel.Axpy(p[0], 1, from[0])
	kernel.Axpy(p[1], 1, from[1])
}

type formulaWorker struct {
	run     Run
	out, in []pair
	turned  [][]complex128 // per view: the greater component, or blocks in reverse order
	buffers [][]complex128 // per output and then per input, its pairs at all k points
	spare   []complex128
	_       [64]byte // keeps two workers off one cache line
}

// NewFormula returns a formula with a view of each input, in their order. It takes the shape of the mesh that an argument
// with several rows has.
func (s *Space) NewFormula(out, in []Argument, mesh []int, set func(*Run)) *Formula {
	f := &Formula{space: s, out: out, in: in, set: set, length: s.Layout(in[0].N).PieceLength()}
	if len(in[0].Rows) > 1 && !s.Dry {
		f.shape, f.mesh, f.length = mesh, newFourier(mesh), parallel.Chunks(16, in[0].N*in[0].N)
		if s.ranks != nil {
			f.transposed = s.newTransposed()
		}
	}
	for input := range in {
		f.views = append(f.views, view{input: input})
	}
	f.body = f.task
	return f
}

// View returns the place in a Run of an input at the lattice vector R + shift, where the outputs are at R. It must
// be called before the first Apply.
func (f *Formula) View(input int, shift [3]int) int {
	v := view{input: input}
	for axis, length := range f.shape {
		v.shift[axis] = (shift[axis]%length + length) % length
	}
	if !slices.Contains(f.views, v) {
		f.views = append(f.views, v)
	}
	return slices.Index(f.views, v)
}

// shifted returns the number of the cell that lies a shift away from another.
func (f *Formula) shifted(cell int, shift [3]int) (other int) {
	stride := 1
	for axis, length := range f.shape {
		other, cell, stride = other+(cell+shift[axis])%length*stride, cell/length, stride*length
	}
	return other
}

// vector returns the shortest lattice vector of a cell.
func (f *Formula) vector(cell int) (r [3]int) {
	for axis, length := range f.shape {
		r[axis], cell = cell%length, cell/length
		if 2*r[axis] > length {
			r[axis] -= length
		}
	}
	return r
}

// points returns the k points of an argument on a mesh.
func (f *Formula) points(a *Argument) *mesh {
	return f.space.meshOf(Set{Count: len(a.Rows), momenta: len(a.Rows), whole: a.Whole})
}

func (f *Formula) allocate() {
	for _, a := range slices.Concat(f.out, f.in) {
		if f.mesh != nil { // before any thread asks
			f.points(&a)
		}
	}
	lists := func(count int) [][]complex128 { return make([][]complex128, count) }
	for worker := range f.space.Pool.Threads() {
		w := &formulaWorker{
			run: Run{Worker: worker, Out: lists(len(f.out)), Forward: lists(len(f.views)), Reverse: lists(len(f.views)), Sign: make([]float64, len(f.views))},
			out: make([]pair, len(f.out)), in: make([]pair, len(f.views)), buffers: lists(len(f.out) + len(f.in)),
		}
		for _, v := range f.views {
			w.turned = append(w.turned, make([]complex128, f.length*f.in[v.input].N*f.in[v.input].N))
		}
		f.workers = append(f.workers, w)
	}
}

func (f *Formula) mixedTasks() int { return parallel.Chunks(f.space.Rank()/2, f.length) }

// Apply sets the outputs in the rows of the space's step, or adds to them.
func (f *Formula) Apply(add bool) {
	if f.workers == nil {
		f.allocate()
	}
	f.add = add
	tasks := f.mixedTasks() + parallel.Chunks(f.space.Times, f.length)
	if f.transposed != nil {
		f.applyOnRanks(tasks)
	} else {
		f.space.Pool.For(tasks, f.body)
	}
}

// piece returns a task's real times, or its nodes in the lower half.
func (f *Formula) piece(task int) (p history.Piece) {
	p.Mixed = task < f.mixedTasks()
	if p.Mixed {
		p.From, p.To = parallel.Span(task, f.space.Rank()/2, f.length)
	} else {
		p.From, p.To = parallel.Span(task-f.mixedTasks(), f.space.Times, f.length)
	}
	return p
}

func (f *Formula) mirror(p history.Piece) history.Piece {
	return history.Piece{Mixed: true, From: f.space.Rank() - p.To, To: f.space.Rank() - p.From}
}

func (f *Formula) pairOf(a Argument, k int, p history.Piece) pair {
	row, size := a.Rows[k], a.N*a.N
	if m := f.mirror(p); p.Mixed {
		return pair{row.Mixed[p.From*size : p.To*size], row.Mixed[m.From*size : m.To*size]}
	}
	return pair{row.Lesser[p.From*size : p.To*size], row.Retarded[p.From*size : p.To*size]}
}

// buffered returns the pair at k of buffer i, which belongs to an argument.
func (w *formulaWorker) buffered(i int, a Argument, k int, p history.Piece) pair {
	length := (p.To - p.From) * a.N * a.N
	if need := 2 * length * len(a.Rows); len(w.buffers[i]) < need {
		w.buffers[i] = make([]complex128, need)
	}
	return pair{w.buffers[i][2*k*length:][:length], w.buffers[i][(2*k+1)*length:][:length]}
}

func (f *Formula) task(task, worker int) {
	w, p := f.workers[worker], f.piece(task)
	direct := f.mesh == nil && !f.add
	for i := 0; i < len(f.in) && f.mesh != nil; i++ {
		for k, source := range f.points(&f.in[i]).source {
			w.buffered(len(f.out)+i, f.in[i], k, p).set(f.input(i, source, task, p))
		}
		w.transform(f.mesh, len(f.out)+i, f.in[i], p, toSpace)
	}
	for cell := range f.in[0].Rows {
		w.run.Cell = f.vector(cell)
		for i, v := range f.views {
			switch {
			case f.mesh == nil:
				w.in[i] = f.pairOf(f.in[v.input], 0, p)
			case v.shift == [3]int{}:
				w.in[i] = w.buffered(len(f.out)+v.input, f.in[v.input], cell, p)
			default:
				w.in[i] = w.buffered(len(f.out)+v.input, f.in[v.input], f.shifted(cell, v.shift), p)
			}
		}
		for i, a := range f.out {
			if direct {
				w.out[i] = f.pairOf(a, 0, p)
			} else {
				w.out[i] = w.buffered(i, a, cell, p)
			}
		}
		f.evaluate(w, p)
	}
	for i := 0; i < len(f.out) && !direct; i++ {
		if f.mesh != nil {
			w.transform(f.mesh, i, f.out[i], p, toMomentum)
		}
		for k := range f.out[i].Rows {
			if f.mesh != nil && f.points(&f.out[i]).source[k] != k {
				continue
			}
			to, from := f.output(i, k, task, p), w.buffered(i, f.out[i], k, p)
			if f.add && f.transposed == nil {
				to.add(from)
			} else {
				to.set(from)
			}
		}
	}
}

func (w *formulaWorker) transform(mesh *fourier, i int, a Argument, p history.Piece, d direction) {
	length := 2 * (p.To - p.From) * a.N * a.N
	if need := length * len(a.Rows); len(w.spare) < need {
		w.spare = make([]complex128, need)
	}
	mesh.transform(w.buffers[i], w.spare, length, d)
}

// evaluate makes the two runs of a task.
func (f *Formula) evaluate(w *formulaWorker, p history.Piece) {
	r := &w.run
	for side := range 2 {
		r.Piece, r.Later = p, side == 1 && !p.Mixed
		if side == 1 && p.Mixed {
			r.Piece = f.mirror(p)
		}
		for i, in := range w.in {
			argument := &f.in[f.views[i].input]
			turned, size := w.turned[i][:len(in[0])], argument.N*argument.N
			switch {
			case p.Mixed:
				for at := 0; at < len(turned); at += size {
					copy(turned[at:at+size], in[1-side][len(turned)-size-at:])
				}
				r.Forward[i], r.Reverse[i], r.Sign[i] = in[side], turned, -argument.Statistics.Sign()
			case side == 0:
				copy(turned, in[1])
				if argument.Statistics != dlr.Ordered {
					kernel.Axpy(turned, 1, in[0])
				}
				r.Forward[i], r.Reverse[i], r.Sign[i] = in[0], turned, -1
			default:
				r.Forward[i], r.Reverse[i] = turned, in[0]
			}
		}
		for i, out := range w.out {
			r.Out[i] = out[side]
		}
		f.set(r)
	}
	for i := 0; i < len(w.out) && !p.Mixed; i++ {
		if f.out[i].Statistics != dlr.Ordered {
			kernel.Axpy(w.out[i][1], -1, w.out[i][0])
		}
	}
}
