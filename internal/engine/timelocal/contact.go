package timelocal

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
)

// Contact solves the singular part of wide bands in closed form. With M = F - iΓ/2, they add to the collision term
//
//	Γρ/2 - Γ/4 + S,     S = -Σ η w B†,     i dB/dt = (M - iλ) B + w + J
//
// There is an amplitude B for each channel and pole. It is the Laplace transform of G^R w, and J is what a
// self-energy with a memory adds. The poles reach far beyond the grid, so a step integrates exp(-λt) exactly. What it takes for a
// polynomial is w + J, carried to the end of the step by the propagator of M.
//
// Its steps count from t = 0, and its rings hold the last Points of them.
type Contact struct {
	*reservoir.Wide
	Blocks []*Amplitudes
	// Share, if not nil, completes a list in the layout of y, in which only the blocks that are Mine have been set.
	Share func(list []complex128)
	// Start is the time of step 0. Before t = 0, the system must be undriven.
	Start float64
	// Seam is where the present segment begins, in steps.
	Seam float64

	dt              float64
	points, n, size int // size is that of a list over channels and poles
	pool            *parallel.Pool
	couplings       [][][]complex128 // w of each sector, in a ring
	widths          [][][]complex128 // Γ, likewise
	sources         [][]complex128   // S in the layout of y, in a ring
	spans           map[spanKey]*Span
	work            []*contactWork // per worker
	forecast        []float64      // of J, newest first
	gathered        int            // the step for which the blocks have summed their past
}

// Amplitudes is the part of a Contact that belongs to one block.
type Amplitudes struct {
	At, Sector int
	Mine       bool // this process works on it; the others have no memory

	// In rings: B, J, M, and the propagator to the newest point. J is nil without a self-energy.
	values, memories, fields, back [][]complex128
	// Initial is B in equilibrium, and AtSeam where the segment begins.
	Initial, AtSeam []complex128
	known           []complex128
}

// NewContact has no blocks yet.
func NewContact(w *reservoir.Wide, dt float64, points int, pool *parallel.Pool) *Contact {
	n := w.System.N
	c := &Contact{
		Wide: w, dt: dt, points: points, n: n, size: n * len(w.Weights), pool: pool, spans: map[spanKey]*Span{},
		forecast: stencil.Interpolation(points-1, -1), gathered: -1,
	}
	for range points {
		c.couplings, c.widths = append(c.couplings, lists(w.System.Sectors, n*w.Channels)), append(c.widths, lists(w.System.Sectors, n*n))
	}
	for range pool.Threads() {
		c.work = append(c.work, newContactWork(n, c.size, points*n*w.Channels))
	}
	return c
}

func lists(count, length int) (all [][]complex128) {
	return slices.Collect(slices.Chunk(make([]complex128, count*length), length))
}

// Add enters the block at a place in y. They must come in ascending order.
func (c *Contact) Add(at, sector int, mine, memory bool) *Amplitudes {
	a := &Amplitudes{At: at, Sector: sector, Mine: mine}
	c.Blocks = append(c.Blocks, a)
	if !mine {
		return a
	}
	a.values, a.fields, a.back = lists(c.points, c.size), lists(c.points, c.n*c.n), lists(c.points, c.n*c.n)
	a.Initial, a.AtSeam, a.known = make([]complex128, c.size), make([]complex128, c.size), make([]complex128, c.size)
	if memory {
		a.memories = lists(c.points, c.size)
	}
	return a
}

func (c *Contact) slot(step int) int { return step % c.points }

// Values returns B of a block at a recent step.
func (c *Contact) Values(a *Amplitudes, step int) []complex128 { return a.values[c.slot(step)] }

// Memory returns J likewise, to be set.
func (c *Contact) Memory(a *Amplitudes, step int) []complex128 { return a.memories[c.slot(step)] }

// Coupling returns w of a sector at a recent step.
func (c *Contact) Coupling(sector, step int) []complex128 { return c.couplings[c.slot(step)][sector] }

// Width returns Γ likewise.
func (c *Contact) Width(sector, step int) []complex128 { return c.widths[c.slot(step)][sector] }

// SetStep reads the couplings from the system, which must be at the time of that step.
func (c *Contact) SetStep(step int) {
	for sector, w := range c.couplings[c.slot(step)] {
		c.Couplings(w, sector, c.Start+float64(step)*c.dt, c.Start < 0)
		width := c.Width(sector, step)
		clear(width)
		kernel.MulAdjointAdd(width, w, w, c.n, c.n, c.Channels, 1)
	}
}

// each visits the blocks that are Mine, on threads if there are enough.
func (c *Contact) each(visit func(a *Amplitudes, w *contactWork)) {
	length := parallel.Chunks(2048, c.size)
	c.pool.For(parallel.Chunks(len(c.Blocks), length), func(task, worker int) {
		from, to := parallel.Span(task, len(c.Blocks), length)
		for _, a := range c.Blocks[from:to] {
			if a.Mine {
				visit(a, c.work[worker])
			}
		}
	})
}

// Seed sets the amplitudes of a block in equilibrium, from its undriven field. sigma, which may be nil, has the rest of the self-energy at each μ + iλ.
func (c *Contact) Seed(a *Amplitudes, field, sigma []complex128) {
	n, length := c.n, c.n*c.Channels
	w, inverse, pivots := make([]complex128, length), make([]complex128, n*n), make([]int, n)
	c.Couplings(w, a.Sector, c.Start, true)
	for l, rate := range c.Rates {
		clear(inverse)
		kernel.MulAdjointAdd(inverse, w, w, n, n, c.Channels, 0.5)
		for at, width := range inverse {
			inverse[at] = 1i*width - field[at]
		}
		if sigma != nil {
			kernel.Axpy(inverse, -1, sigma[l*n*n:])
		}
		linalg.AddDiagonal(n, inverse, complex(c.Run.Mu-c.System.Frame(), rate))
		linalg.Invert(n, inverse, pivots)
		c.setProduct(a.Initial[l*length:][:length], inverse, w)
	}
	copy(a.AtSeam, a.Initial)
}

// Kick applies unitary matrices to the amplitudes at the seam of the system's own blocks: none, one for all, or one for each.
func (c *Contact) Kick(unitary []complex128) {
	for _, a := range c.Blocks[:c.System.Blocks()] {
		if unitary != nil && a.Mine {
			c.setProduct(a.AtSeam, unitary[a.At%len(unitary):], slices.Clone(a.AtSeam))
		}
	}
}

// Enter records the mean fields at a step, in the layout of y.
func (c *Contact) Enter(step int, field []complex128) {
	for _, a := range c.Blocks {
		if a.Mine {
			m := a.fields[c.slot(step)]
			copy(m, field[a.At:])
			kernel.Axpy(m, -0.5i, c.Width(a.Sector, step))
		}
	}
}

// Open solves the first points of a segment, which begins at the step first, once they have all been entered.
func (c *Contact) Open(s *stencil.Segment, first int) {
	if seam := float64(first) - s.Lead; seam != c.Seam {
		c.Seam = seam
		clear(c.spans)
	}
	spans := []*Span{c.Span(s.Points, -s.Lead, 0)}
	for i := 1; i < s.Points; i++ {
		spans = append(spans, c.Span(s.Points, float64(i-1), float64(i)))
	}
	c.each(func(a *Amplitudes, w *contactWork) {
		for i, span := range spans {
			back := a.back[c.slot(first+i)]
			copy(back, w.propagator(c, a, span, first))
			if i > 0 {
				linalg.Mul(c.n, back, w.u, a.back[c.slot(first+i-1)])
			}
		}
		for i := range spans { // from each point back to the seam
			linalg.Invert(c.n, a.back[c.slot(first+i)], w.pivots)
		}
		before := a.AtSeam
		for i, span := range spans {
			c.gather(a, w, before, span, first, s.Points)
			before = c.Values(a, first+i)
			c.setProduct(before, w.propagator(c, a, span, first), a.known)
			c.carryBack(a, w)
			c.setSource(a, w, first+i)
		}
	})
	for i := range spans {
		c.share(first + i)
	}
	c.gathered = -1
}

// Close sets the amplitudes at the seam that ends a segment, whose last step is given.
func (c *Contact) Close(s *stencil.Segment, last int) {
	span, first := c.Span(s.Points, float64(s.Points-1), float64(s.Points-1)+s.Trail), last+1-s.Points
	c.each(func(a *Amplitudes, w *contactWork) {
		c.gather(a, w, c.Values(a, last), span, first, s.Points)
		c.setProduct(a.AtSeam, w.propagator(c, a, span, first), a.known)
	})
}

// LastSpan is that of a step after the first points.
func (c *Contact) LastSpan() *Span { return c.Span(c.points, float64(c.points-2), float64(c.points-1)) }

// advance solves a step after the first points, which has been entered. It may be repeated until it is final.
func (c *Contact) advance(step int, final bool) {
	span, first, fresh := c.LastSpan(), step+1-c.points, c.gathered != step
	c.each(func(a *Amplitudes, w *contactWork) {
		if fresh {
			c.gather(a, w, c.Values(a, step-1), span, first, c.points-1)
			c.forecastMemory(a, step)
		}
		values, u := c.Values(a, step), w.propagator(c, a, span, first)
		c.setProduct(values, u, a.known)
		kernel.MulAdd(values, c.Coupling(a.Sector, step), span.newest, c.n*c.Channels, len(c.Rates), 1, 1)
		if a.memories != nil {
			addByPole(values, c.Memory(a, step), span.newest, 1)
		}
		c.setSource(a, w, step)
		if final {
			c.carryBack(a, w)
			clear(a.back[c.slot(step)])
			linalg.AddDiagonal(c.n, a.back[c.slot(step)], 1)
		}
	})
	c.gathered = step
	c.share(step)
}

func (c *Contact) forecastMemory(a *Amplitudes, step int) {
	if a.memories == nil {
		return
	}
	sum := kernel.Into(c.Memory(a, step))
	for k, weight := range c.forecast {
		sum.Add(complex(weight, 0), c.Memory(a, step-1-k))
	}
	sum.Done()
}

func (c *Contact) share(step int) {
	if c.Share != nil {
		c.Share(c.sources[c.slot(step)])
	}
}

// gather sets known to what is left of some amplitudes after a span, and what the first count points of its stencil add, as at its start.
func (c *Contact) gather(a *Amplitudes, w *contactWork, before []complex128, span *Span, first, count int) {
	length := c.n * c.Channels
	clear(a.known)
	addByPole(a.known, before, span.decay, 1)
	for k := range count {
		back := a.back[c.slot(first+k)]
		c.setProduct(w.carried[k*length:][:length], back, c.Coupling(a.Sector, first+k))
		if a.memories != nil {
			c.setProduct(w.list, back, c.Memory(a, first+k))
			addByPole(a.known, w.list, span.late[k:], span.points)
		}
	}
	shape := kernel.Shape{Rows: length, Columns: len(c.Rates), Depth: count, StrideC: length, StrideA: length, StrideB: span.points, Scale: 1}
	kernel.Product(&shape, a.known, w.carried, span.late, nil)
}

// addByPole adds a list, with a factor for each pole, to another. The factors lie a stride apart.
func addByPole(dst, list, factors []complex128, stride int) {
	length := len(dst) / ((len(factors) + stride - 1) / stride)
	for at, l := 0, 0; at < len(dst); l += stride {
		for end := at + length; at < end; at++ {
			dst[at] += factors[l] * list[at]
		}
	}
}

// setProduct sets a list to a block times another.
func (c *Contact) setProduct(dst, block, list []complex128) {
	clear(dst)
	Equation{N: c.n}.AddProduct(dst, block, list)
}

// carryBack makes the propagators end where the last one of the work space does.
func (c *Contact) carryBack(a *Amplitudes, w *contactWork) {
	for _, back := range a.back {
		copy(w.spare, back)
		c.setProduct(back, w.u, w.spare)
	}
}

// sumPoles returns Σ η X of a list, for each channel.
func (c *Contact) sumPoles(sum, list []complex128) []complex128 {
	sum = sum[:c.n*c.Channels]
	clear(sum)
	for at, i := 0, 0; at < len(list); i++ {
		column := sum[i%c.Channels*c.n:][:c.n]
		for row := range column {
			column[row] += linalg.Scaled(c.Weights[i], list[at+row])
		}
		at += c.n
	}
	return sum
}

func (c *Contact) setSource(a *Amplitudes, w *contactWork, step int) {
	source := c.sources[c.slot(step)][a.At:][:c.n*c.n]
	clear(source)
	kernel.MulAdjointAdd(source, c.Coupling(a.Sector, step), c.sumPoles(w.carried, c.Values(a, step)), c.n, c.n, c.Channels, -1)
}

// setInflow sets the blocks of a list to what the wide bands add to dρ/dt at a step.
func (c *Contact) setInflow(dst, y []complex128, step int) {
	n := c.n
	for _, a := range c.Blocks {
		out, width, source := dst[a.At:][:n*n], c.Width(a.Sector, step), c.sources[c.slot(step)][a.At:]
		for at := range out {
			out[at] = 2*source[at] - width[at]/2
		}
		Equation{N: n}.AddProduct(out, width, y[a.At:])
		linalg.AddAdjoint(n, out, 1, -0.5)
	}
}

// Span is the weights of the exponentials between two places on a stencil.
type Span struct {
	points       int
	length       float64
	nodes        [3][]float64 // of the polynomial at Gauss's
	decay        []complex128 // over the whole span, for each pole
	late, newest []complex128 // -i ∫ exp(-λ (to - t)) times each point's polynomial, over points and poles; and for the last point alone
	// Early is ∫ exp(-λ (t - from)) times each point's polynomial, over points and poles.
	Early []complex128
}

type spanKey struct {
	points   int
	from, to float64
}

// Span returns that between two places, in steps after the first of so many points. Only one goroutine may call it.
func (c *Contact) Span(points int, from, to float64) *Span {
	key := spanKey{points, from, to}
	if s := c.spans[key]; s != nil {
		return s
	}
	s := &Span{points: points, length: (to - from) * c.dt}
	for i := range s.nodes {
		s.nodes[i] = stencil.Interpolation(points, from+(to-from)*(0.5+float64(i-1)*math.Sqrt(0.15)))
	}
	for _, rate := range c.Rates {
		s.decay = append(s.decay, complex(math.Exp(-rate*s.length), 0))
		early := stencil.Decaying(points, from, to, rate*c.dt)
		for k, late := range stencil.Decaying(points, to, from, rate*c.dt) {
			s.late, s.Early = append(s.late, complex(0, -c.dt*late)), append(s.Early, complex(c.dt*early[k], 0))
		}
		s.newest = append(s.newest, s.late[len(s.late)-1])
	}
	c.spans[key] = s
	return s
}

// Kept returns the lists of a block that a checkpoint must hold, and Restored must follow once they all have been filled.
func (c *Contact) Kept(a *Amplitudes) [][]complex128 {
	kept := slices.Concat(a.values, a.memories, a.fields, a.back, [][]complex128{a.Initial})
	for _, source := range c.sources {
		kept = append(kept, source[a.At:][:c.n*c.n])
	}
	return kept
}

// Restored takes the Seam.
func (c *Contact) Restored(seam float64) {
	c.Seam, c.gathered = seam, -1
	for step := range c.points {
		c.share(step)
	}
}
