package nessi

import (
	"io"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/formats/hdf5"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/propagate"
)

// layout is what all functions in a file share.
type layout struct {
	n, nt, ntau  int
	dt, beta, mu float64
	hbar         float64      // the file has energies and their inverses
	turned       bool         // G evolves under H - μN already
	kick         []complex128 // the unitaries that acted at t = 0, as meanfield.System has them
}

// bytes bounds the size of one function.
func (l layout) bytes() float64 {
	times := float64(l.nt + 1)
	const headers = 3000
	return 16*float64(l.n*l.n)*(times+1)*(times+float64(l.ntau+1)) + headers
}

// function is the group of one Green function.
type function struct {
	layout
	group             *hdf5.Group
	mat, ret, les, tv hdf5.Array
}

func (l layout) add(parent *hdf5.Group, name string) *function {
	g := parent.Group(name)
	const fermions = -1
	g.Int("nt", int32(l.nt))
	g.Int("ntau", int32(l.ntau))
	g.Int("sig", fermions)
	g.Int("size1", int32(l.n))
	g.Int("size2", int32(l.n))
	g.Int("element_size", int32(l.n*l.n))
	g.Floats("dt", l.dt/l.hbar)
	g.Floats("beta", l.beta/l.hbar)
	g.Floats("mu", l.mu*l.hbar)
	n, times, taus := int64(l.n), int64(l.nt+1), int64(l.ntau+1)
	return &function{
		layout: l, group: g,
		mat: g.Complex("mat", taus, n, n),
		ret: g.Complex("ret", times*(times+1)/2, n, n),
		les: g.Complex("les", times*(times+1)/2, n, n),
		tv:  g.Complex("tv", times*taus, n, n),
	}
}

// put writes a piece of the row of the time t_i, from t_first on; the piece from 0 brings the mixed function.
// NESSi evolves with H - μN, and keeps G< at the later second time:
//
//	ret(i, j) = exp(iμ(t_i - t_j)) [G>(t_i, t_j) - G<(t_i, t_j)]
//	les(j, i) = -[exp(iμ(t_i - t_j)) G<(t_i, t_j)]†
//	tv(i, m)  = exp(iμ t_i) G(t_i, -iτ_m)
//
// Its matrices run along rows, and ours along columns.
func (f *function) put(w io.WriterAt, i, first int, row propagate.Row, matsubara []complex128) error {
	n, size := f.n, f.n*f.n
	ret, les := make([]complex128, len(row.Lesser)), make([]complex128, len(row.Lesser))
	for j := range len(les) / size {
		phase := f.phase(i - first - j)
		for k := range size {
			at := j*size + k
			ret[j*size+k%n*n+k/n] = phase * (row.Greater[at] - row.Lesser[at])
			les[at] = -cmplx.Conj(phase * row.Lesser[at])
		}
	}
	start := (int64(i)*int64(i+1)/2 + int64(first)) * int64(size)
	if err := f.ret.Put(w, start, ret); err != nil {
		return err
	}
	if err := f.les.Put(w, start, les); err != nil || first > 0 {
		return err
	}
	if i == 0 {
		if err := f.mat.Put(w, 0, f.alongRows(1, matsubara)); err != nil {
			return err
		}
	}
	return f.tv.Put(w, int64(i)*int64(f.ntau+1)*int64(size), f.alongRows(f.phase(i), row.Mixed))
}

func (l layout) phase(steps int) complex128 {
	if l.turned {
		return 1
	}
	return cmplx.Rect(1, l.mu*l.dt*float64(steps))
}

// alongRows transposes the matrices of all imaginary times. A run without them gets NaN, not a 0 that
// could pass for a result.
func (l layout) alongRows(factor complex128, list []complex128) []complex128 {
	n, size := l.n, l.n*l.n
	result := make([]complex128, (l.ntau+1)*size)
	for at := range result {
		if k := at % size; len(list) > 0 {
			result[at] = factor * list[at-k+k%n*n+k/n]
		} else {
			result[at] = cmplx.NaN()
		}
	}
	return result
}

// matsubara takes the mixed function at t = 0, after the kick K:
//
//	G^M(τ) = i K† G(0, -i(β - τ))
func (l layout) matsubara(line int, mixed []complex128) []complex128 {
	size, result := l.n*l.n, make([]complex128, len(mixed))
	_, undo := l.kickBothWays(line)
	for at := 0; at < len(mixed); at += size {
		kernel.MulAdd(result[at:][:size], undo, mixed[len(mixed)-size-at:], l.n, l.n, l.n, 1)
	}
	for k := range result {
		result[k] *= 1i
	}
	return result
}

// kickBothWays returns K and K†, which are 1 without a kick.
func (l layout) kickBothWays(line int) (kick, undo []complex128) {
	size := l.n * l.n
	kick, undo = make([]complex128, size), make([]complex128, size)
	linalg.AddDiagonal(l.n, kick, 1)
	if l.kick != nil {
		copy(kick, l.kick[line*size%len(l.kick):])
	}
	linalg.Adjoint(l.n, undo, kick, 1)
	return kick, undo
}
