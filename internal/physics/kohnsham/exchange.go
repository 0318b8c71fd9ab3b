package kohnsham

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// Excess returns D = Σx - u, the part of the exchange that a local potential leaves out.
func Excess(w model.Interaction, rho []complex128, u []float64) []complex128 {
	d := vertex.New(w).Restricted(rho, vertex.Exchange)
	AddPotential(d, floats.ScaleTo(make([]float64, len(u)), -1, u))
	return d
}

// Optimized returns the optimized effective potential u of a static self-energy on these orbitals, up to a constant: Σ - u changes
// no density to first order.
func (s *State) Optimized(sigma []complex128) []float64 {
	n := len(s.Levels)
	if linalg.MaxAbs(sigma) == 0 || s.Inert() {
		return make([]float64, n)
	}
	d := slices.Clone(sigma)
	linalg.AddDiagonal(n, d, complex(-s.frontierMean(d, s.frontier()), 0)) // then it keeps the number
	u := Diagonal(n, s.Response(d))
	SolveUpToConstant(s.susceptibilityAtFixedNumber(), u)
	return u
}

// frontierMean is Σ_j share_j <j|d|j>.
func (s *State) frontierMean(d []complex128, shares []float64) float64 {
	return floats.Dot(shares, Diagonal(len(shares), s.Project(d)))
}

// KriegerLiIafrate returns, without its mean, the solution u of
//
//	ρ_ii u_i - Σ_j f_j |φ_j(i)|² <j|u|j> = Re (Σx ρ)_ii - Σ_j f_j |φ_j(i)|² <j|Σx|j>
//
// phi has the columns √f_j φ_j.
func KriegerLiIafrate(n int, phi, sigma []complex128) []float64 {
	a, u, p := make([]float64, n*n), make([]float64, n), make([]float64, n)
	acted := make([]complex128, len(phi))
	kernel.MulAdd(acted, sigma, phi, n, len(phi)/n, n, 1)
	for at := 0; at < len(phi); at += n {
		orbital, image := phi[at:][:n], acted[at:][:n]
		for i, v := range orbital {
			p[i] = linalg.Abs2(v)
		}
		f := floats.Sum(p)
		expectation := real(cmplxs.Dot(orbital, image)) / f
		for i, v := range orbital {
			u[i] += real(cmplx.Conj(v)*image[i]) - p[i]*expectation
			a[i*(n+1)] += p[i]
			floats.AddScaled(a[i*n:][:n], -p[i]/f, p)
		}
	}
	floats.Scale(-1, a)
	floats.Scale(-1, u)
	SolveUpToConstant(a, u)
	return u
}

func (s *State) kriegerLiIafrate(sigma []complex128) []float64 {
	if linalg.MaxAbs(sigma) == 0 || s.Inert() {
		return make([]float64, len(s.Levels))
	}
	return KriegerLiIafrate(len(s.Levels), s.Weighted(), sigma)
}

// OEP returns the self-consistent state under the exchange-only optimized effective potential. At a finite
// beta the constant in the potential follows from Σ_j f_j (1 - f_j) <j|Σx - v_x|j> = 0. In a ground state
// that bracket vanishes for the highest filled level, and Mu is the middle of the gap.
//
// The model must be a finite lattice with U and V alone, and the state must have a beta.
func OEP(ctx context.Context, m *model.Model, initial model.Initial) (States, error) {
	return newProblem(ctx, meanfield.SystemOf(m, initial), initial).exchangeOnly((*State).Optimized)
}

// KLI is OEP in the approximation of KriegerLiIafrate.
func KLI(ctx context.Context, m *model.Model, initial model.Initial) (States, error) {
	return newProblem(ctx, meanfield.SystemOf(m, initial), initial).exchangeOnly((*State).kriegerLiIafrate)
}

func (p *problem) exchangeOnly(potential func(s *State, sigma []complex128) []float64) (States, error) {
	w := p.system.H.Interaction
	all, err := p.selfConsistent(func(from []float64, beta float64) States {
		return p.iterate(from, beta, func(s *State) []float64 {
			u := potential(s, vertex.New(w).Restricted(s.Density, vertex.Exchange))
			floats.AddConst(s.frontierMean(Excess(w, s.Density, u), s.frontier()), u)
			floats.Add(u, s.Hartree)
			return u
		})
	})
	if err != nil || !p.ground() {
		return all, err
	}
	for _, s := range all {
		if filled := s.Filled(); filled > 0 && filled < len(s.Levels) {
			s.Mu = (s.Levels[filled-1] + s.Levels[filled]) / 2
			highest := make([]float64, len(s.Levels))
			highest[filled-1] = 1
			s.Shift(s.frontierMean(Excess(w, s.Density, s.Remainder()), highest))
		}
	}
	return all, nil
}

// iterate returns the state whose potential is that of the functional, or nil.
func (p *problem) iterate(from []float64, beta float64, functional func(*State) []float64) States {
	for _, damping := range []float64{0.7, 0.5 / (1 + beta*p.interaction/4)} {
		v, mixer := packing.Append(nil, from...), anderson.Mixer{Depth: 12, Damping: damping}
		for range 150 {
			s := p.occupy(packing.Reals(v), beta)
			out := packing.Append(nil, gather(s, functional)...)
			miss := linalg.Distance(out, v)
			if miss < p.tolerance(s)*p.scale {
				return s
			}
			if p.ctx.Err() != nil || math.IsNaN(miss) {
				break
			}
			mixer.Next(v, out)
		}
	}
	return nil
}
