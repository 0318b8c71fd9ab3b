package twotime

import (
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// This file has what a theory needs whose electrons follow from Volterra equations.

// predict extrapolates the first iterate of a lagged row from the stored ones.
func (q *equation) predict(_, _ int) {
	step, past := q.step(), q.sum
	for _, part := range components(q.row) {
		clear(part[:min(len(part), max(step+1, q.Rank)*q.N*q.N)])
	}
	for k, w := range q.family.space.engine.extrapolation {
		i := step - 1 - k
		q.stored.LoadRow(past, i)
		for j := i + 1; j < step; j++ {
			q.stored.At(q.Block(past.Lesser, j), q.Block(past.Retarded, j), i, j)
		}
		for c := range 2 {
			kernel.Axpy(q.Range(components(q.row)[c], 0, step), complex(w, 0), components(past)[c])
			kernel.Axpy(q.Block(components(q.row)[c], step), complex(w, 0), q.Block(components(past)[c], i))
		}
		kernel.Axpy(q.row.Mixed, complex(w, 0), past.Mixed)
	}
	q.Copy(q.last, q.row, step+1)
}

// settle returns how far the row has moved from its last iterate.
func (q *equation) settle() float64 {
	change := q.distance(q.row, q.last, q.step())
	q.Copy(q.last, q.row, q.step()+1)
	return change / max(1, linalg.MaxAbs(q.Block(q.row.Retarded, q.step())))
}

// Convolve sets the rows dst to K * X, for the rows K that the caller has set and the rows X as they are.
func (v *Volterra) Convolve(dst []*history.Row) {
	s := v.space
	v.closeKernels()
	for _, q := range v.members.items {
		out := dst[q.index]
		if s.Imaginary {
			v.integrals.WithInitial(q.initial).Initial(out, q.kernel, history.Piece{Mixed: true, To: q.Rank})
			continue
		}
		if s.steady != nil {
			q.convolveSteady(out)
			continue
		}
		if s.opening() {
			q.reflect()
		}
		q.convolve(out, s.Pool)
	}
}

// convolve sets dst to K * X.
func (q *equation) convolve(dst *history.Row, pool *parallel.Pool) {
	pool.For(q.pieces(), q.weigh)
	pool.For(q.products(), func(task, _ int) { q.multiplyInto(dst, q.kernel, task) })
	pool.For(q.pieces(), func(task, _ int) {
		q.stored.Collect(dst, q.kernel, q.open(q.step()), q.Piece(task, q.family.space.Times))
	})
}

// EqualTime sets each block of dst to (K * X)<(t,t), likewise, for the given rows X. The family must have no k points.
func (v *Volterra) EqualTime(dst []complex128, x []*history.Row) {
	v.closeKernels()
	for _, q := range v.all {
		v.integrals.Weigh(q.kernel, history.Piece{Mixed: true, To: q.Rank})
		v.integrals.Weigh(q.kernel, history.Piece{To: v.space.Times})
		v.integrals.Lesser(q.Block(dst, q.index), q.kernel, x[q.index], v.space.Step)
	}
}

// Densities sets dst to -i X<(t,t) of every equation.
func (v *Volterra) Densities(dst []complex128) {
	clear(dst)
	for _, q := range v.members.items {
		if s := v.space; s.Imaginary {
			kernel.Axpy(q.Block(dst, q.index), -1i, s.Basis.At(v.X[q.index].Mixed, 0))
		} else {
			kernel.Axpy(q.Block(dst, q.index), -1i, q.Block(v.X[q.index].Lesser, s.Step))
		}
	}
	v.space.share(v.set, dst)
}
