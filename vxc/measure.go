package vxc

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/propagate"
)

func (s *Stepper) measure(slice *propagate.Slice, st *stage) {
	slice.Extra[0] = st.measure(slice, !s.electrons)
	for i := range s.basis.Sites {
		slice.DoubleOccupancy[i] += s.source.correlation(st, i)
	}
	if source, ok := s.source.(reporter); ok {
		source.report(slice.Extra[1:][:len(s.columns)])
	}
	if s.twin != nil {
		slice.Extra[1+len(s.columns)] = s.twinDifference()
	}
	if slice.Kick != nil {
		s.respond(slice, st)
	}

	slice.Samples, s.imaginary = s.imaginary, nil
	slice.HoleSum, slice.HoleOnTop, slice.Bound = 0, 0, 0
	for _, own := range st.blocks {
		s.inspect(slice, own, s.source, propagate.Sample{Branch: contour.EqualTime, Prime: st.t}, own.g, own.f, st.aux)
	}
	size := len(st.g)
	for _, t := range s.tracks {
		own := st.blocks[t.block]
		clear(t.f)
		t.product(own, t.f, t.y[:size], t.y[size:], make([]complex128, len(t.y)-size))
		s.inspect(slice, own, t, propagate.Sample{Branch: t.branch, Prime: s.grid.Time(t.from)}, t.y[:size], t.f, t.y[size:])
	}
}

// twinDifference is the largest difference of the density of one spin from that of the twin, times two.
func (s *Stepper) twinDifference() (largest float64) {
	for site := range s.basis.Sites {
		for spin := range s.basis.Spins() {
			largest = max(largest, 2*math.Abs(s.basis.Occupation(s.y, site, spin)-s.basis.Occupation(s.twin.y, site, spin)))
		}
	}
	return largest
}

// respond evaluates the equal-time equation for the kicked state. A field that comes from a
// state of its own turns with the kick as G does; a local one is evaluated anew.
func (s *Stepper) respond(slice *propagate.Slice, st *stage) {
	probe, slope := s.probe, s.probeSlope
	s.basis.KickPhases(s.phases, slice.Kick)
	copy(slope, st.all.rho)
	s.basis.Rotate(slope, s.phases)
	probe.t = st.t
	probe.load(slope)
	if s.local {
		probe.setProducts(s.source, nil)
	} else {
		copy(probe.all.f, st.all.f)
		s.basis.Rotate(probe.all.f, s.phases)
	}
	probe.densitySlope(slope)
	kernel.Axpy(slope, -1, s.slope)
	for i := range s.basis.Sites {
		slice.KickResponse[i] = s.basis.DensityChange(slope, i)
	}
}

// inspect audits one line, and samples it if that was asked for.
func (s *Stepper) inspect(slice *propagate.Slice, st *stage, l line, sample propagate.Sample, g, f, aux []complex128) {
	if s.audited != 0 {
		sum, onTop := l.auditHole(st, g)
		slice.HoleSum, slice.HoleOnTop = max(slice.HoleSum, sum), max(slice.HoleOnTop, onTop)
	}
	for i := range s.n {
		norm := 0.0
		for k := i; k < len(g); k += s.n {
			norm += linalg.Abs2(g[k])
		}
		slice.Bound = max(slice.Bound, norm-1)
	}
	if sample.Branch == contour.EqualTime && !s.sampling.EqualTime {
		return
	}
	sample.Point = st.point
	sample.Spin, sample.Time, sample.G, sample.F = st.spin(), st.t, s.matrix(slices.Clone(g)), s.matrix(slices.Clone(f))
	if s.sampling.Hole {
		sample.Hole = s.newHole()
		l.addHole(st, sample.Hole, g, aux)
	}
	slice.Samples = append(slice.Samples, sample)
}

func (p *problem) matrix(data []complex128) contour.Matrix { return contour.Matrix{N: p.n, Data: data} }

func (p *problem) newHole() [2][]complex128 {
	return [2][]complex128{make([]complex128, p.n*p.n*p.n), make([]complex128, p.n*p.n*p.n)}
}
