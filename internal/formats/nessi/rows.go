package nessi

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/propagate"
)

// emit writes one piece of a row for each line, and their mean over the k points.
func (x *export) emit(w io.WriterAt, i, first int, piece func(line int) (propagate.Row, error)) error {
	points := x.green.Points()
	add := func(sum *[]complex128, term []complex128) {
		if *sum == nil {
			*sum = make([]complex128, len(term))
		}
		kernel.Axpy(*sum, complex(1/float64(points), 0), term)
	}
	for spin, local := range x.local {
		var mean propagate.Row
		var matsubara, meanMatsubara []complex128
		for line := spin * points; line < (spin+1)*points; line++ {
			row, err := piece(line)
			if i == 0 {
				matsubara = x.layout.matsubara(line, row.Mixed)
			}
			if err == nil && x.lines != nil {
				err = x.lines[line].put(w, i, first, row, matsubara)
			}
			if err != nil {
				return err
			}
			add(&mean.Lesser, row.Lesser)
			add(&mean.Greater, row.Greater)
			add(&mean.Mixed, row.Mixed)
			add(&meanMatsubara, matsubara)
		}
		if err := local.put(w, i, first, mean, meanMatsubara); err != nil {
			return err
		}
	}
	return nil
}

// fromHistory copies the rows of a method that stores them.
func (x *export) fromHistory(ctx context.Context, w io.WriterAt) (err error) {
	size := x.layout.n * x.layout.n
	thin := func(list []complex128) (kept []complex128) {
		for at := 0; at < len(list); at += x.stride * size {
			kept = append(kept, list[at:][:size]...)
		}
		return kept
	}
	for i := 0; i <= x.layout.nt && err == nil; i++ {
		err = x.emit(w, i, 0, func(line int) (propagate.Row, error) {
			row, err := x.green.History.Row(line, i*x.stride, x.taus)
			return propagate.Row{Lesser: thin(row.Lesser), Greater: thin(row.Greater), Mixed: row.Mixed}, cmp.Or(err, ctx.Err())
		})
	}
	return err
}

// bandBytes is the memory for the columns that are computed together. A test lowers it.
var bandBytes = 256 << 20

// fromColumns is for a method that computes G again, which it does in t for each t'. A band of t' is held
// at a time, and written as pieces of rows.
func (x *export) fromColumns(ctx context.Context, w io.WriterAt) error {
	times, size, lines := x.layout.nt+1, x.layout.n*x.layout.n, x.green.Lines()
	width := min(times, max(1, bandBytes/(2*16*size*lines*times)))
	lesser, greater := make([]complex128, times*lines*width*size), make([]complex128, times*lines*width*size)
	at := func(i, line int) int { return (i*lines + line) * width * size }
	for first := 0; first < times; first += width {
		var columns []green.Column
		for j := first; j < min(times, first+width); j++ {
			columns = append(columns, green.Column{Prime: j * x.stride, Last: x.layout.nt * x.stride})
		}
		err := x.green.Columns(ctx, columns, x.stride, func(b green.Block) {
			start := at(b.Step/x.stride, b.Line) + (b.Prime/x.stride-first)*size
			copy(lesser[start:][:size], b.Lesser)
			copy(greater[start:][:size], b.Greater)
		})
		var branch *meanFieldBranch
		if err == nil && first == 0 && x.taus != nil {
			branch = x.newMeanFieldBranch(func(line int) []complex128 { return lesser[at(0, line):][:size] })
		}
		for i := first; i < times && err == nil; i++ {
			err = x.emit(w, i, first, func(line int) (propagate.Row, error) {
				length := min(width, i+1-first) * size
				row := propagate.Row{Lesser: lesser[at(i, line):][:length], Greater: greater[at(i, line):][:length]}
				if branch != nil {
					row.Mixed = branch.mixed(line, row)
				}
				return row, ctx.Err()
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// meanFieldBranch is the imaginary branch of Hartree-Fock theory, with the field F before the kick K:
//
//	G(t, -iτ) = i G^R(t, 0) G(0, -iτ),     G(0, -iτ) = i K exp((F - μ) τ) / (1 + exp(β (F - μ)))
type meanFieldBranch struct {
	n     int
	start [][]complex128 // i G(0, -iτ) of each line
}

// newMeanFieldBranch takes G<(0, 0) of each line.
func (x *export) newMeanFieldBranch(lesser func(line int) []complex128) *meanFieldBranch {
	l, system := x.layout, x.green.System()
	size, rho, field := l.n*l.n, make([]complex128, system.Size()), make([]complex128, system.Size())
	for line := range system.Blocks() {
		kernel.Axpy(rho[line*size:][:size], -1i, lesser(line))
		_, undo := l.kickBothWays(line)
		linalg.Transform(l.n, rho[line*size:][:size], undo)
	}
	system.RestingField(field, rho)
	b, eigen, filled := &meanFieldBranch{n: l.n}, linalg.NewEigen(l.n), make([]complex128, size)
	for block := range slices.Chunk(system.FromMu(field, l.mu), size) {
		kick, _ := l.kickBothWays(len(b.start))
		eigen.Decompose(block)
		start := make([]complex128, len(x.taus)*size)
		for m, tau := range x.taus {
			eigen.Function(filled, func(level float64) float64 {
				e := level - l.mu // in this form, an overflow gives 0
				return -1 / (math.Exp(-e*tau) + math.Exp(e*(l.beta-tau)))
			})
			linalg.Mul(l.n, start[m*size:], kick, filled)
		}
		b.start = append(b.start, start)
	}
	return b
}

// mixed takes a row that starts at t' = 0.
func (b *meanFieldBranch) mixed(line int, row propagate.Row) []complex128 {
	size, start := b.n*b.n, b.start[line]
	retarded, mixed := slices.Clone(row.Greater[:size]), make([]complex128, len(start))
	kernel.Axpy(retarded, -1, row.Lesser[:size])
	for at := 0; at < len(start); at += size {
		linalg.Mul(b.n, mixed[at:], retarded, start[at:])
	}
	return mixed
}
