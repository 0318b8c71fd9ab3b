package vxc

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// measure fills a slice. The energy is that of Galitskii and Migdal: the one-body and Hartree
// terms, and Im tr F<(t,t).
func (s *Stepper) measure(slice *propagate.Slice, st *stage) {
	for k, v := range st.rho {
		slice.Density.Data[k] = v + v
	}
	for i := range s.n {
		slice.DoubleOccupancy[i] = linalg.Abs2(st.rho[i*(s.n+1)]) + s.source.correlation(st, i)
	}
	slice.Extra[0] = imag(linalg.Trace(s.n, st.f))
	slice.InteractionEnergy = meanfield.HartreeEnergy(st.h.Interaction, st.rho) + slice.Extra[0]
	slice.Asymmetry = linalg.Asymmetry(s.n, st.mean, 1)
	if s.twin != nil {
		slice.Extra[1] = 0
		for i := range s.n {
			slice.Extra[1] = max(slice.Extra[1], 2*math.Abs(real(s.y[i*(s.n+1)]-s.twin.y[i*(s.n+1)])))
		}
	}
	if slice.Kick != nil {
		s.respond(slice, st)
	}

	slice.Samples, s.imaginary = s.imaginary, nil
	slice.HoleSum, slice.HoleOnTop, slice.Bound = 0, 0, 0
	s.inspect(slice, st, s.source, propagate.Sample{Branch: contour.EqualTime, Prime: st.t}, st.g, st.f, st.aux)
	size := len(st.g)
	for _, t := range s.tracks {
		clear(t.f)
		t.product(st, t.f, t.y[:size], t.y[size:], make([]complex128, len(t.y)-size))
		s.inspect(slice, st, t, propagate.Sample{Branch: t.branch, Prime: s.grid.Time(t.from)}, t.y[:size], t.f, t.y[size:])
	}
}

// respond evaluates the equal-time equation for the kicked state. A field that comes from a
// state of its own turns with the kick as G does; a local one is evaluated anew.
func (s *Stepper) respond(slice *propagate.Slice, st *stage) {
	probe, slope := s.probe, s.probeSlope
	meanfield.Phases(s.phases, slice.Kick)
	copy(slope, st.rho)
	meanfield.Rotate(slope, s.phases)
	probe.t = st.t
	probe.load(slope)
	if clear(probe.f); s.local {
		s.source.product(probe, probe.f, probe.g, nil, nil)
	} else {
		copy(probe.f, st.f)
		meanfield.Rotate(probe.f, s.phases)
	}
	probe.densitySlope(slope)
	for i := range s.n {
		slice.KickResponse[i] = 2 * real(slope[i*(s.n+1)]-s.slope[i*(s.n+1)])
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
	sample.Time, sample.G, sample.F = st.t, s.matrix(slices.Clone(g)), s.matrix(slices.Clone(f))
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
