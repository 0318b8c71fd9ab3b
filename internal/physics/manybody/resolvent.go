package manybody

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/numeric/lanczos"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Threshold returns E(N ± 1) - E(N) for a ground state, with an electron of one spin more or less. With Both, the other state is the lowest
// of its number, whatever its spin. It may be degenerate. The result is +Inf if there is none.
func (s *State) Threshold(ctx context.Context, change Change, spin model.Spin) (float64, error) {
	e := s.ensemble
	b, lowest, isotropic := e.blocks[0], math.Inf(1), e.isotropic()
	for _, c := range e.sectors(false) {
		switch {
		case c.up+c.down != b.up+b.down+int(change), spin == model.Up && c.down != b.down, spin == model.Down && c.up != b.up:
		case spin == model.Both && isotropic && c != balanced(c.up+c.down):
		default:
			energy, _, err := newEnsemble(e.fock, e.pool, []block{{sector: c, energies: b.energies}}).lowestState(ctx, nil, 1e-9*max(e.scale(), 1e-6), false)
			if err != nil {
				return 0, err
			}
			lowest = min(lowest, energy)
		}
	}
	return lowest, nil
}

// Green returns the matrices G(ω) of one spin at real frequencies, for a ground state.
// The frequencies must not be far outside the gap.
//
//	G_ij(ω) = <c_i (ω - H + E)⁻¹ c†_j> + <c†_j (ω + H - E)⁻¹ c_i>
func (s *State) Green(ctx context.Context, spin model.Spin, omegas []float64) ([][]complex128, error) {
	n, green := s.ensemble.sites, make([][]complex128, len(omegas))
	for k := range green {
		green[k] = make([]complex128, n*n)
	}
	for _, change := range []Change{Add, Remove} {
		x, sign := s.NewExcitedSpin(spin, change, 1, s.ensemble.pool), float64(change)
		if len(x.psi) == 0 {
			continue
		}
		excited, energies := make([][]complex128, n), make([]float64, len(omegas))
		for i := range excited {
			x.Set(s, i)
			excited[i] = slices.Clone(x.psi)
		}
		for k, omega := range omegas {
			energies[k] = sign * omega
		}
		for j := range n {
			columns, err := x.ensemble.resolve(ctx, excited, excited[j], energies)
			if err != nil {
				return nil, err
			}
			for k, column := range columns {
				for i, v := range column {
					if change == Add {
						green[k][i+j*n] += v
					} else {
						green[k][j+i*n] -= v
					}
				}
			}
		}
	}
	return green, nil
}

// resolve returns <bra|(z - H)⁻¹|ket> for each z and each bra. One Lanczos iteration serves them all.
func (e *ensemble) resolve(ctx context.Context, bras [][]complex128, ket []complex128, zs []float64) ([][]complex128, error) {
	var t lanczos.Tridiagonal
	var overlaps [][]complex128 // of each basis vector with the bras
	norm, v, next := e.norm(ket), e.vector(0), e.vector(1)
	e.combine(v, 0, complex(1/max(norm, 1e-150), 0), ket)
	solutions := make([][]float64, len(zs))
	for residual := 1.0; !(residual < 1e-14); v, next = next, v {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if len(overlaps) == MaxPoleSteps {
			return nil, errors.New("the Lanczos iteration for the Green function does not converge")
		}
		row := make([]complex128, len(bras))
		for i, bra := range bras {
			row[i] = e.dot(bra, v)
		}
		overlaps, residual = append(overlaps, row), 0
		t.Extend(krylovSpace{e}, next, v, nil)
		for k, z := range zs {
			solutions[k] = resolveTridiagonal(&t, z, norm)
			residual = max(residual, math.Abs(solutions[k][len(overlaps)-1])*t.Off[len(overlaps)-1])
		}
	}
	elements := make([][]complex128, len(zs))
	for k, solution := range solutions {
		elements[k] = make([]complex128, len(bras))
		for m, row := range overlaps {
			for i, overlap := range row {
				elements[k][i] += linalg.Scaled(solution[m], overlap)
			}
		}
	}
	return elements, nil
}

// resolveTridiagonal returns the first column of scale / (z - t), which ends in NaN if that is singular.
func resolveTridiagonal(t *lanczos.Tridiagonal, z, scale float64) []float64 {
	n := len(t.Diagonal)
	shifted, column := make([]float64, n), make([]float64, n)
	for k, d := range t.Diagonal {
		shifted[k] = d - z
	}
	column[0] = -scale
	if !(gonum.Implementation{}).Dgtsv(n, 1, slices.Clone(t.Off), shifted, slices.Clone(t.Off), column, 1) {
		column[n-1] = math.NaN()
	}
	return column
}
