package history

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// hierarchy is the compressed bulk: hierarchical off-diagonal low-rank matrices (Kaye and Golež,
// SciPost Phys. 10, 091). The binary digits of a panel's number cut it into segments. The one for
// digit ℓ lies in a square block of 2^ℓ panels that touches the diagonal in one corner. So levels
// appear as the run grows, and nothing depends on its length.
//
// A panel is dense while the stencils still read it. Then it is sealed: each of its segments goes into
// the low-rank factors of its block, unless those have stopped paying.
//
// Panels count from t = 0, and times from the origin. A block goes once all its columns lie before that.
type hierarchy struct {
	n         int
	rows      int // at most
	origin    int // the first panel that is kept
	tolerance float64
	rounded   int // the first panels, which have been in single precision
	parts     [2]triangle
	jobs      []job // for so many panels
	planned   int
	active    []int // the levels above 0 that have a block among those
}

// triangle is one component.
type triangle struct {
	diagonal [][]complex128 // a tile per panel
	levels   []level
	near     [2][]complex128 // the sums over columns and over rows of the diagonal tiles and level 0
	sealed   int             // panels
	spare    [][]complex128
}

type level struct {
	blocks []*block     // nil for those that have gone
	sums   []complex128 // over the columns of each block, and over its rows
}

// block has its first panels in low-rank form, and the rest as tiles.
type block struct {
	lowRank
	span, skipped int              // in panels: its side, and the first columns that have been dropped
	closed        bool             // it takes in no more
	tiles         [][][]complex128 // per panel; nil for those that it has taken in
	work          []complex128
}

// job is the product with the blocks of one level in a range of panels. Level 0 includes the diagonal.
type job struct{ component, level, from, to int }

func newHierarchy(l *Layout, c Compression) *hierarchy {
	h := &hierarchy{n: l.N, tolerance: c.Tolerance}
	if c.Single {
		h.rounded = parallel.Chunks((c.first(l.Rule.Points)+1)*l.N, side)
	}
	h.makeSums(l.Rows * l.N)
	return h
}

// makeSums makes room for so many rows. The levels take theirs once they are active.
func (h *hierarchy) makeSums(rows int) {
	h.rows = rows
	for c := range h.parts {
		t := &h.parts[c]
		t.near = [2][]complex128{make([]complex128, h.n*rows), make([]complex128, h.n*rows)}
		for l := range t.levels {
			if t.levels[l].sums != nil {
				t.levels[l].sums = make([]complex128, h.n*rows)
			}
		}
	}
}

// drop moves the origin on by so many panels.
func (h *hierarchy) drop(panels int) {
	h.origin += panels
	for c := range h.parts {
		t := &h.parts[c]
		for panel := h.origin - panels; panel < min(h.origin, len(t.diagonal)); panel++ {
			t.diagonal[panel] = nil
			l := bits.TrailingZeros(uint(panel + 1)) // of the block whose columns end with this panel
			t.levels[l].blocks[(panel+1)>>(l+1)] = nil
		}
		for l := range t.levels { // the origin may cut through the columns of one block of each
			own, cut := t.levels[l].blocks, h.origin&(2<<l-1)
			if at := h.origin >> (l + 1); at < len(own) && own[at] != nil && cut > own[at].skipped {
				own[at].skip(cut, h.tolerance)
			}
		}
	}
	h.planned = 0
}

// skip drops the columns of so many panels in all.
func (b *block) skip(panels int, tolerance float64) {
	b.dropColumns((panels-b.skipped)*side, tolerance)
	for place, tiles := range b.tiles {
		if tiles != nil {
			b.tiles[place] = slices.Clone(tiles[panels-b.skipped:])
		}
	}
	b.skipped = panels
}

// segments calls visit for each segment of a panel, with its place in its block.
func (t *triangle) segments(panel int, visit func(b *block, place int)) {
	for digits := uint(panel); digits != 0; digits &= digits - 1 {
		l := bits.TrailingZeros(digits)
		if b := t.levels[l].blocks[panel>>(l+1)]; b != nil {
			visit(b, panel&(1<<l-1))
		}
	}
}

// outline adds the blocks of the next panel, without any tile.
func (h *hierarchy) outline(t *triangle) (panel int) {
	panel, t.diagonal = len(t.diagonal), append(t.diagonal, nil)
	if panel == 0 {
		return panel
	}
	l := bits.TrailingZeros(uint(panel))
	if l == len(t.levels) {
		t.levels = append(t.levels, level{})
	}
	var b *block
	if kept := min(1<<l, panel-h.origin); kept > 0 {
		b = &block{lowRank: lowRank{width: side * kept}, span: 1 << l, skipped: 1<<l - kept, closed: l == 0}
	}
	t.levels[l].blocks = append(t.levels[l].blocks, b)
	t.segments(panel, func(b *block, _ int) { b.tiles = append(b.tiles, nil) })
	return panel
}

func (t *triangle) newTile() []complex128 {
	if len(t.spare) == 0 {
		return make([]complex128, tile)
	}
	last := t.spare[len(t.spare)-1]
	t.spare = t.spare[:len(t.spare)-1]
	clear(last)
	return last
}

func (t *triangle) fill(b *block, place int) {
	b.tiles[place] = make([][]complex128, b.width/side)
	for i := range b.tiles[place] {
		b.tiles[place][i] = t.newTile()
	}
}

// reserve makes room in one component for so many time rows.
func (h *hierarchy) reserve(component, times int) {
	for t := &h.parts[component]; (len(t.diagonal)-h.origin)*side < min(times*h.n, h.rows); {
		panel := h.outline(t)
		t.diagonal[panel] = t.newTile()
		t.segments(panel, t.fill)
	}
}

// seal compresses one component up to so many panels.
func (h *hierarchy) seal(component, panels int) {
	for t := &h.parts[component]; t.sealed < panels; t.sealed++ {
		tolerance := h.tolerance
		if t.sealed < h.rounded { // noise does not compress
			tolerance = max(tolerance, singleNoise)
		}
		t.segments(t.sealed, func(b *block, place int) {
			if b.closed {
				return
			}
			for _, chunk := range b.tiles[place] {
				adjointInPlace(chunk)
			}
			b.absorb(residual{rows: side, columns: side, chunks: b.tiles[place]}, tolerance)
			t.spare, b.tiles[place] = append(t.spare, b.tiles[place]...), nil
			b.closed = b.height == b.span*side || 3*b.rank > b.width
		})
	}
}

func adjointInPlace(t []complex128) {
	for j := range side {
		for i := range j + 1 {
			t[i+j*side], t[j+i*side] = cmplx.Conj(t[j+i*side]), cmplx.Conj(t[i+j*side])
		}
	}
}

func (h *hierarchy) move(list []complex128, component, time, from, to int, store bool) {
	t := &h.parts[component]
	eachRun(h.n, list, time, from, to, func(row, column, run int, outside []complex128) {
		row, column = row+h.origin*side, column+h.origin*side
		panel := row / side
		if column/side == panel {
			moveRun(h.n, t.diagonal[panel], row, column, run, outside, store)
			return
		}
		l := bits.Len(uint(panel^column/side)) - 1
		b := t.levels[l].blocks[panel>>(l+1)]
		inside := column%(b.span*side) - b.skipped*side
		if tiles := b.tiles[panel&(1<<l-1)]; tiles != nil {
			moveRun(h.n, tiles[inside/side], row, column, run, outside, store)
			return
		}
		for k := range run { // a sealed row is only read
			outside[k*h.n] = b.at(row%(b.span*side), inside+k)
		}
	})
}

// jobPanels is the least range of a job: enough work to pay for handing it out.
const jobPanels = 16

// plan lists the jobs, the largest first.
func (h *hierarchy) plan(times int) {
	panels := h.origin + parallel.Chunks(times*h.n, side)
	if panels == h.planned {
		return
	}
	h.jobs, h.active, h.planned = h.jobs[:0], h.active[:0], panels
	for l := max(0, bits.Len(uint(panels-1))-1); l >= 0; l-- {
		// The rows of the blocks of a level begin at the odd multiples of its span.
		active := l == 0 || (panels-1+1<<l)>>(l+1) > (h.origin+1<<l)>>(l+1)
		for c := 0; c < len(h.parts) && l > 0; c++ {
			if own := &h.parts[c].levels[l]; !active {
				own.sums = nil
			} else if own.sums == nil {
				own.sums = make([]complex128, h.n*h.rows)
			}
		}
		if !active {
			continue
		}
		if l > 0 {
			h.active = append(h.active, l)
		}
		span := max(2<<l, jobPanels)
		for from := h.origin / span * span; from < panels; from += span {
			h.jobs = append(h.jobs, job{lesser, l, from, min(panels, from+span)}, job{retarded, l, from, min(panels, from+span)})
		}
	}
}

func (h *hierarchy) tasks(times int) int { return min(times, 1) * len(h.jobs) }

func (h *hierarchy) multiply(task, times int, x factors) {
	j, n, rows := h.jobs[task], h.n, times*h.n
	from, to := max(0, j.from-h.origin)*side, min(rows, (j.to-h.origin)*side)
	if to <= from {
		return
	}
	t := &h.parts[j.component]
	plain, adjoint, sign := x.of(j.component)
	across, down := t.near[0], t.near[1]
	if j.level > 0 {
		across, down = t.levels[j.level].sums, t.levels[j.level].sums
	} else {
		clear(down[n*from : n*to])
	}
	clear(across[n*from : n*to])
	product := func(t []complex128, row, column int, next []complex128) {
		both(n, t, min(side, rows-row), min(side, rows-column), across[n*column:], plain[n*row:], down[n*row:], adjoint[n*column:], sign, next)
	}
	for row := from; row < to && j.level == 0; row += side {
		if !h.negligible(plain, row, min(rows, row+side)) || !h.negligible(adjoint, row, min(rows, row+side)) {
			product(t.diagonal[h.origin+row/side], row, row, nil)
		}
	}
	for first := j.from + 1<<j.level; (first-h.origin)*side < to; first += 2 << j.level {
		b, row := t.levels[j.level].blocks[first>>(j.level+1)], (first-h.origin)*side
		if b == nil {
			continue
		}
		column := row - b.width
		if h.negligible(plain, row, min(rows, row+b.span*side)) && h.negligible(adjoint, column, row) {
			continue
		}
		if len(b.work) < 2*n*b.rank {
			b.work = make([]complex128, 2*n*b.rank)
		}
		b.both(n, across[n*column:], plain[n*row:], down[n*row:], adjoint[n*column:], sign, b.work)
		for place := b.height / side; place < len(b.tiles) && row+place*side < to; place++ {
			tiles := b.tiles[place]
			for i, t := range tiles {
				product(t, row+place*side, column+i*side, tiles[min(i+1, len(tiles)-1)])
			}
		}
	}
}

// negligible reports whether a stretch of a factor adds up to far less than the tolerance. Where a
// self-energy has decayed, its products can then be left out.
func (h *hierarchy) negligible(x []complex128, from, to int) bool {
	left := h.tolerance / 100
	for _, v := range slices.Backward(x[h.n*from : h.n*to]) {
		left -= math.Abs(real(v)) + math.Abs(imag(v))
		if !(left > 0) {
			return false
		}
	}
	return true
}

func (h *hierarchy) collect(dst *Row, _ int, p Piece) {
	const leaf = 2 * side // within it, no level changes from columns to rows
	for from, to := p.From*h.n, 0; from < p.To*h.n; from = to {
		to = min(p.To*h.n, (from/leaf+1)*leaf)
		at := h.n * from
		totals := [2]kernel.Sum{onto(dst.Lesser[at : h.n*to]), onto(dst.Retarded[at : h.n*to])}
		for c := range h.parts {
			t := &h.parts[c]
			totals[c].Add(1, t.near[0][at:])
			totals[lesser].Add(1, t.near[1][at:])
			for _, l := range h.active {
				if (h.origin+from/side)>>l&1 == 1 {
					totals[lesser].Add(1, t.levels[l].sums[at:])
				} else {
					totals[c].Add(1, t.levels[l].sums[at:])
				}
			}
		}
		totals[lesser].Done()
		totals[retarded].Done()
	}
}

// survey returns the elements that are stored, and the largest rank.
func (h *hierarchy) survey() (elements, rank int) {
	for c := range h.parts {
		elements += (len(h.parts[c].diagonal) - h.origin) * tile
		for _, l := range h.parts[c].levels {
			for _, b := range l.blocks {
				if b == nil {
					continue
				}
				elements, rank = elements+b.elements()+(len(b.tiles)*side-b.height)*b.width, max(rank, b.rank)
			}
		}
	}
	return elements, rank
}
