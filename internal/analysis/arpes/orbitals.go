package arpes

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
)

// orbitals is the source of a mean field, which gives G at any k, whatever the mesh:
//
//	i ∂_t u = F_k(t) u,   -i G<(t,t') = u(t) f u(t')†
//
// u starts as the natural orbitals of the initial state, and f are their occupations.
type orbitals struct {
	g       *green.Function
	pool    *parallel.Pool
	initial *zone.Field
	mu      float64
	given   []complex128 // the density matrix, if it is the same at all k; nil for a thermal state
	slopes  [3]float64
	centre  float64 // of the levels, which is left out of the integration

	field      *zone.Field
	potentials [][]complex128 // at each step, or one for all
	cuts       *seams.Map

	elements    []element
	occupations []float64
	kept        [][]complex128 // at each sample, u of all nodes
}

// newOrbitals takes the initial field and density matrix. It returns nil where those do not fix G.
func newOrbitals(g *green.Function, initial *zone.Field, rho []complex128, mu float64, pool *parallel.Pool) *orbitals {
	if !g.MeanField || initial.Kind == basis.Nambu || len(g.Model.KickTimes()) > 0 {
		return nil
	}
	o := &orbitals{g: g, pool: pool, initial: initial, mu: mu, slopes: initial.Slopes(), field: zone.NewField(g.System()), cuts: seams.Find(g.Model, g.Grid)}
	n, mesh := initial.N, zone.MeshOf(g.Model)
	if g.Initial.Product() {
		o.given = initial.NewLocal()
		initial.Average(o.given, rho)
	}
	eigen, own := linalg.NewEigen(n), make([]complex128, n*n)
	for point := range initial.Momenta {
		for sector := range initial.Sectors {
			o.natural(eigen, mesh.Phases(point), sector)
			eigen.Function(own, o.occupation)
			if !(linalg.Distance(own, initial.Block(rho, sector, point)) < 1e-6) {
				return nil
			}
		}
	}
	o.centre = real(linalg.Trace(n, initial.Values)) / float64(n)
	return o
}

// natural returns the orbitals of the initial state, and values that occupation takes.
func (o *orbitals) natural(eigen *linalg.Eigen, k zone.Phases, sector int) ([]float64, []complex128) {
	blocks, size := o.given, o.initial.N*o.initial.N
	if blocks == nil {
		blocks = o.initial.At(k)
	}
	return eigen.Decompose(blocks[sector*size:][:size])
}

func (o *orbitals) occupation(value float64) float64 {
	if o.given != nil {
		return value
	}
	return dlr.Fermi(min(o.g.Initial.Beta, 1e100) * (value - o.mu))
}

func (o *orbitals) bytes(s *sampling, _ int) float64 {
	return 16 * float64(o.field.Local()*(len(s.times)+2)+len(o.field.Cells))
}

// follow records the potentials of the run up to a step, unless it has no interaction.
func (o *orbitals) follow(ctx context.Context, last int) error {
	last = min(o.g.Grid.Steps, last+stencil.MaxPoints)
	steps, interacts, w := []int(nil), false, &o.field.H.Interaction
	for step := range last + 1 {
		o.field.H.SetTime(o.g.Grid.Time(step))
		steps, interacts = append(steps, step), interacts || w.V != nil || w.Exchange != nil || slices.Max(w.U) > 0 || slices.Min(w.U) < 0
	}
	if !interacts || len(o.potentials) > last {
		return nil
	}
	o.potentials = nil
	return o.g.Densities(ctx, steps, func(step int, rho []complex128, _ float64) {
		o.field.SetTime(o.g.Grid.Time(step))
		o.potentials = append(o.potentials, o.field.Potentials(rho))
	})
}

// generator sets dst = -i (F(R) - centre) at a time, with the potentials from the same side of any jump as a step.
func (o *orbitals) generator(dst []complex128, t float64, step int) {
	var potentials []complex128
	if o.potentials != nil {
		first, last := o.cuts.Segment(step)
		last = min(last, len(o.potentials)-1)
		count := min(stencil.MaxPoints, last+1-first)
		first, potentials = max(first, min(step+1-count/2, last+1-count)), make([]complex128, len(o.potentials[0]))
		for i, w := range stencil.Interpolation(count, t/o.g.Grid.Dt-float64(first)) {
			kernel.Axpy(potentials, complex(w, 0), o.potentials[first+i])
		}
	}
	o.field.H.SetTime(t)
	o.field.Set(potentials)
	for block := range slices.Chunk(o.field.Values[:o.field.Local()], o.field.N*o.field.N) {
		linalg.AddDiagonal(o.field.N, block, complex(-o.centre, 0))
	}
	clear(dst)
	kernel.Axpy(dst, -1i, o.field.Values)
}

// batch is the number of nodes that are integrated together.
const batch = 64

// worker is the work space of a thread.
type worker struct {
	rungekutta.Integrator
	fields [len(rungekutta.Nodes)][]complex128
}

func (o *orbitals) load(ctx context.Context, s *sampling, elements []element, nodes []zone.Phases) error {
	if err := o.follow(ctx, s.columns[len(s.columns)-1].Prime); err != nil {
		return err
	}
	eigen, u, factors := linalg.NewEigen(o.field.N), []complex128(nil), []complex128(nil)
	o.elements, o.occupations, o.kept = elements, nil, nil
	for _, k := range nodes {
		for sector := range o.field.Sectors {
			values, vectors := o.natural(eigen, k, sector)
			u = append(u, vectors...)
			for _, v := range values {
				o.occupations = append(o.occupations, o.occupation(v))
			}
		}
		factors = o.field.Factors(factors, k)
	}
	workers, step := make([]worker, o.pool.Threads()), 0
	for sample, column := range s.columns {
		for ; step < column.Prime; step++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			side := step
			for _, span := range o.cuts.Spans(nil, step) {
				if span.Cut {
					side = step + 1
				} else {
					o.advance(workers, u, factors, span, side)
				}
			}
		}
		o.kept = append(o.kept, make([]complex128, len(u)))
		kernel.Axpy(o.kept[sample], cmplx.Rect(1, -o.centre*s.times[sample]), u)
	}
	return nil
}

// longestPhase is the most by which a level turns in one step of the integrator.
const longestPhase = 0.4

// advance takes u of all nodes across a span.
func (o *orbitals) advance(workers []worker, u, factors []complex128, span seams.Span, side int) {
	n, local, cells := o.field.N, o.field.Local(), len(o.field.Cells)
	var generators [len(rungekutta.Nodes)][]complex128
	for i := range generators {
		generators[i] = make([]complex128, local*cells)
	}
	o.generator(generators[0], span.Time(0.5), side)
	rows := make([]float64, local/n)
	for at, v := range generators[0] {
		rows[at%local/n] += math.Sqrt(linalg.Abs2(v))
	}
	parts := math.Ceil(max(1, min(1e4, slices.Max(rows)*span.Length/longestPhase)))
	for part := 0.0; part < parts; part++ {
		for i, share := range rungekutta.Nodes {
			o.generator(generators[i], span.Time((part+share)/parts), side)
		}
		o.pool.For(parallel.Chunks(len(u)/local, batch), func(task, thread int) {
			w := &workers[thread]
			from, to := parallel.Span(task, len(u)/local, batch)
			for i, generator := range generators {
				w.fields[i] = append(w.fields[i][:0], make([]complex128, (to-from)*local)...)
				kernel.MulAdd(w.fields[i], generator, factors[from*cells:], local, to-from, cells, 1)
			}
			w.Stages(u[from*local:to*local], span.Length/parts, func(du, u []complex128, stage int) {
				field := w.fields[rungekutta.NodeOf[stage]]
				for at := 0; at < len(u); at += n * n {
					linalg.Mul(n, du[at:], field[at:], u[at:])
				}
			})
		})
	}
}

func (o *orbitals) mix(dst [2][]complex128, nodes []int, weights [][2]float64, late, early int) {
	n, local, rows := o.field.N, o.field.Local(), o.field.Sectors*o.field.N
	weights = weights[:len(nodes)]
	for i, e := range o.elements {
		var occupied, all, occupiedError, allError complex128
		for orbital := e.sector * n; orbital < (e.sector+1)*n; orbital++ {
			after, before, occupations := o.kept[late][orbital*n+e.row:], o.kept[early][orbital*n+e.column:], o.occupations[orbital:]
			for k, node := range nodes {
				product, f := after[node*local]*cmplx.Conj(before[node*local]), occupations[node*rows]
				first, second := linalg.Scaled(weights[k][0], product), linalg.Scaled(weights[k][1], product)
				all, allError = all+first, allError+second
				occupied, occupiedError = occupied+linalg.Scaled(f, first), occupiedError+linalg.Scaled(f, second)
			}
		}
		dst[0][2*i+occupiedKind], dst[0][2*i+spectralKind], dst[1][2*i+occupiedKind], dst[1][2*i+spectralKind] = occupied, all, occupiedError, allError
	}
}
