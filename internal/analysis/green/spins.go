package green

import (
	"context"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

// bySpin returns the function with a line for each spin, for one whose lines are the blocks of its basis. mu is
// asked for during the visits.
func (f *Function) bySpin(mu func() float64) *Function {
	b := f.System().Basis
	if !b.Mixed() {
		return f
	}
	split := *f
	f.N, f.Spins, split.Whole = b.N, 1, f
	lesser, greater := make([]complex128, b.Sites*b.Sites), make([]complex128, b.Sites*b.Sites)
	each := func(visit func(Block)) func(Block) {
		return func(whole Block) {
			phase := complex(1, 0)
			if b.Kind == basis.Nambu { // it evolves under H - μN
				phase = cmplx.Rect(1, -mu()*f.Grid.Time(whole.Step-whole.Prime))
			}
			for spin := range 2 {
				point := whole.Line
				for at := range lesser {
					from := b.At(at%b.Sites, spin, at/b.Sites, spin)
					lesser[at], greater[at] = phase*whole.Lesser[from], phase*whole.Greater[from]
					if b.Charge(spin) < 0 { // to add a hole at k is to take an electron from -k
						lesser[at], greater[at] = phase*cmplx.Conj(whole.Greater[from]), phase*cmplx.Conj(whole.Lesser[from])
						point = b.Opposite(whole.Line)
					}
				}
				visit(Block{spin*b.Momenta + point, whole.Step, whole.Prime, lesser, greater})
			}
		}
	}
	split.Row = func(ctx context.Context, step, first int, visit func(Block)) error {
		return f.Row(ctx, step, first, each(visit))
	}
	split.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		return f.Columns(ctx, columns, stride, each(visit))
	}
	return &split
}
