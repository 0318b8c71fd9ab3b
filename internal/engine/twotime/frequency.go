package twotime

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/lags"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// This file solves the equations of a Steady:
//
//	G^R = (ω - F - Σ^R)⁻¹ M,     G< = (ω - F - Σ^R)⁻¹ Σ< G^A
//	X^R = (1 - K^R)⁻¹ Q^R,       X< = (1 - K^R)⁻¹ (Q< + K< X^A)

// steadyWorker is the space of one goroutine.
type steadyWorker struct {
	*lags.Work
	room   []complex128
	blocks []complex128
	pivots []int
}

// lists returns four over the frequencies, for blocks of n rows.
func (w *steadyWorker) lists(n int) (lists [4][]complex128) {
	length := w.Points * n * n
	w.room, w.blocks, w.pivots = slices.Grow(w.room[:0], 4*length), slices.Grow(w.blocks[:0], 2*n*n)[:2*n*n], slices.Grow(w.pivots[:0], n)[:n]
	for i := range lists {
		lists[i] = w.room[i*length : (i+1)*length]
	}
	return lists
}

// centre is the middle of the frequencies of a function: μ times the electrons that it carries.
func (m *Steady) centre(kind *Kind) float64 {
	switch {
	case kind.Statistics == dlr.Fermions:
		return m.Centre()
	case kind.Angle == nil:
		return 0
	}
	return m.Centre() * kind.Angle(slices.Repeat([]float64{1}, m.theory.System().Sites), 0)
}

// solveLines sets their rows. Without a self-energy, pseudo-particles start from their thermal weights.
func (m *Steady) solveLines(bare bool) {
	m.lines.run(m.Pool, once, func(l *line, _, worker int) {
		w, centre := m.workers[worker], m.centre(l.kind)
		if l.kind.Statistics == dlr.Ordered {
			l.solveOrdered(w, bare)
			return
		}
		l.dyson(w, bare)
		l.toRow(w, l.row, w.lists(l.N), centre)
	})
	for _, f := range m.families {
		total := 0.0
		for i, state := range f.states {
			total += state.Multiplicity * imag(f.members[i].row.Lesser[m.Step])
		}
		for i := range f.states {
			linalg.Scale(f.members[i].row.Lesser, 1/total)
		}
	}
}

// toRow sets a row from the first two lists, which have the retarded and the lesser function.
func (f *function) toRow(w *steadyWorker, row *history.Row, lists [4][]complex128, centre float64) {
	for i := range w.Points {
		if f.N == 1 {
			lists[0][i] = complex(0, 2*imag(lists[0][i]))
		} else {
			linalg.AddAdjoint(f.N, f.Block(lists[0], i), -1, 1)
		}
	}
	w.Inverse(row.Retarded, lists[0], centre)
	w.Inverse(row.Lesser, lists[1], centre)
}

// dyson sets the first two lists to G^R and G<.
func (l *line) dyson(w *steadyWorker, bare bool) {
	m, n := l.space.steady, l.N
	lists, centre, field := w.lists(n), m.centre(l.kind), l.own(m.field)
	retarded, lesser := lists[0], lists[1]
	if sigma := l.recent[0].sigma; bare {
		clear(retarded)
		clear(lesser)
	} else {
		w.Later(retarded, sigma.Retarded, centre)
		w.Whole(lesser, sigma.Lesser, centre)
	}
	if l.kind.Open {
		embedding := m.embedding[l.index*len(m.embedding)/len(l.family.members)]
		kernel.Axpy(retarded, 1, embedding[0])
		kernel.Axpy(lesser, 1, embedding[1])
	}
	for i := range w.Points {
		g, source, omega := l.Block(retarded, i), l.Block(lesser, i), w.Frequency(i)
		for row := 0; row < n && m.Damping > 0; row++ {
			if l.kind.Statistics == dlr.Fermions {
				source[row*(n+1)] += complex(0, m.Damping*m.occupation(omega))
			} else {
				source[row*(n+1)] += complex(0, m.Damping*l.kind.Metric[row]*m.thermal(real(field[row*(n+1)])))
			}
		}
		if n == 1 {
			inverse := complex(centre+omega, m.Damping/2) - field[0] - g[0]
			size := 1 / linalg.Abs2(inverse)
			g[0], source[0] = linalg.Scaled(size, cmplx.Conj(inverse)), linalg.Scaled(size, source[0])
			continue
		}
		for at, v := range field {
			g[at] = -v - g[at]
		}
		linalg.AddDiagonal(n, g, complex(centre+omega, m.Damping/2))
		linalg.Invert(n, g, w.pivots)
		linalg.Mul(n, w.blocks, g, source)
		linalg.ScaleColumns(n, g, l.kind.Metric)
		clear(source)
		kernel.MulAdjointAdd(source, w.blocks, g, n, n, n, 1)
	}
}

// solveOrdered solves the equation of a pseudo-particle. The lowest of them live far longer than anything that is made of them, so
// such a pole is taken off the frequencies, which do not resolve it, and added to the lags in closed form.
func (l *line) solveOrdered(w *steadyWorker, bare bool) {
	m, sigma := l.space.steady, l.recent[0].sigma
	level, centre := real(l.own(m.field)[0]), m.Mu*l.family.states[l.index].Electrons
	if bare {
		lowest := math.Inf(1)
		for i, state := range l.family.states {
			lowest = min(lowest, real(l.family.Of(m.field)[i])-m.Mu*state.Electrons)
		}
		weight := math.Exp(-min(m.Run.Beta*(level-centre-lowest), 3))
		for j := range w.Points {
			free := cmplx.Exp(complex(-m.Damping*math.Abs(w.Lag(j))/2, -level*w.Lag(j)))
			l.row.Lesser[j], l.row.Retarded[j] = complex(0, weight)*free, -1i*free
		}
		return
	}
	lists := w.lists(1)
	w.Later(lists[0], sigma.Retarded, centre)
	w.Whole(lists[1], sigma.Lesser, centre)
	peak := 0
	for i := range w.Points {
		g := 1 / (complex(centre+w.Frequency(i)-level, 0) - lists[0][i])
		lists[0][i], lists[1][i] = g, linalg.Scaled(linalg.Abs2(g), lists[1][i])
		if linalg.Abs2(g) > linalg.Abs2(lists[0][peak]) {
			peak = i
		}
	}
	pole, residues, found := l.narrowPole(w, level, centre+w.Frequency(peak))
	l.toRow(w, l.row, lists, centre)
	if !found {
		return
	}
	// The grid has given the sum over all periods. Beyond the first, that is a geometric series of the pole alone.
	period := float64(w.Points) * w.Dt
	ratio := cmplx.Exp(complex(0, -period) * (pole - complex(centre, 0)))
	images := func(lag float64) complex128 {
		return cmplx.Exp(complex(0, -lag)*pole+complex(0, -period)*(pole-complex(centre, 0))) / (1 - ratio)
	}
	for j := range w.Points {
		ahead, behind := images(w.Lag(j)), images(-w.Lag(j))
		l.row.Retarded[j] -= residues[0]*ahead - cmplx.Conj(residues[0]*behind)
		l.row.Lesser[j] -= residues[1]*ahead - cmplx.Conj(residues[1]*behind)
	}
}

// narrowPole looks for one near a frequency, by Newton's method. At long positive lags, G> and G< are the residues times exp(-i pole s).
func (l *line) narrowPole(w *steadyWorker, level, start float64) (pole complex128, residues [2]complex128, found bool) {
	sigma, widest := l.recent[0].sigma, 25/(float64(w.Points)*w.Dt) // a wider one has no images to speak of
	pole = complex(start, 0)
	for range 20 {
		retarded, slope, spectral := w.At(sigma.Retarded, pole)
		change := (complex(level, 0) + retarded - pole) / (1 - slope)
		if cmplx.Abs(change) <= 1e-7*math.Abs(imag(pole))+1e-14*math.Abs(real(pole)) {
			_, _, lesser := w.At(sigma.Lesser, pole)
			return pole + change, [2]complex128{-1i / (1 - slope), -1i * lesser / spectral / (1 - slope)}, imag(pole) < 0
		}
		pole += change
		if !(math.Abs(imag(pole)) < widest) {
			break
		}
	}
	return 0, residues, false
}

// solveSteady sets the row X. Only X - Q is transformed back, which has the lesser tails.
func (q *equation) solveSteady(_, worker int) {
	m, n, source := q.family.space.steady, q.N, q.family.Q[q.index]
	w, centre := m.workers[worker], m.centre(q.kind)
	lists := w.lists(n)
	w.Later(lists[0], source.Retarded, centre)
	w.Whole(lists[1], source.Lesser, centre)
	w.Later(lists[2], q.kernel.Retarded, centre)
	w.Whole(lists[3], q.kernel.Lesser, centre)
	retarded, sum := w.blocks[:n*n], w.blocks[n*n:]
	for i := range w.Points {
		inverse := q.Block(lists[2], i)
		linalg.Scale(inverse, -1)
		linalg.AddDiagonal(n, inverse, 1)
		linalg.Invert(n, inverse, w.pivots)
		linalg.Mul(n, retarded, inverse, q.Block(lists[0], i))
		copy(sum, q.Block(lists[1], i))
		kernel.MulAdjointAdd(sum, q.Block(lists[3], i), retarded, n, n, n, 1)
		linalg.Scale(q.Block(lists[1], i), -1)
		history.Multiply(n, q.Block(lists[1], i), inverse, sum)
		linalg.AddAdjoint(n, q.Block(lists[1], i), -1, 0.5)
		for at, v := range retarded {
			lists[0][i*n*n+at] = v - lists[0][i*n*n+at]
		}
	}
	q.toRow(w, q.row, lists, centre)
	kernel.Axpy(q.row.Lesser, 1, source.Lesser)
	kernel.Axpy(q.row.Retarded, 1, source.Retarded)
}

// convolveSteady sets dst to K * X. Both must have the symmetry of a Green function, and no cusp.
func (q *equation) convolveSteady(dst *history.Row) {
	m, n := q.family.space.steady, q.N
	w, centre := m.workers[0], m.centre(q.kind)
	lists := w.lists(n)
	w.Later(lists[0], q.kernel.Retarded, centre)
	w.Whole(lists[1], q.kernel.Lesser, centre)
	w.Later(lists[2], q.row.Retarded, centre)
	w.Whole(lists[3], q.row.Lesser, centre)
	lesser, spectral := w.blocks[:n*n], w.blocks[n*n:]
	for i := range w.Points {
		left, right := q.Block(lists[0], i), q.Block(lists[2], i)
		linalg.Mul(n, lesser, left, q.Block(lists[3], i))
		kernel.MulAdjointAdd(lesser, q.Block(lists[1], i), right, n, n, n, 1)
		linalg.Mul(n, spectral, right, left)
		linalg.Adjoint(n, q.Block(lists[3], i), spectral, -1)
		history.Multiply(n, q.Block(lists[3], i), left, right)
		copy(q.Block(lists[1], i), lesser)
	}
	w.Inverse(dst.Lesser, lists[1], centre)
	w.Inverse(dst.Retarded, lists[3], centre)
}
