package chains

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// fourSites is the open chain of four spins, with the Lehmann sums (eqs. 384, 403, 404)
//
//	g_ij(t) = <S⁺_i(t) S⁻_j>
//	F_ij(t) = J Σ_m <(Sz_m S⁺_i - Sz_i S⁺_m)(t) S⁻_j>,    m next to i
//
// <Sz> vanishes, so there is no mean field: i dg/dt = F, and Vxc_ij = F_ij / g_ij.
type fourSites struct {
	energy float64
	g, f   [4][4]poles
}

// eigenstates diagonalises a small H. The states are the columns.
func eigenstates(h hamiltonian) (energies []float64, states []complex128) {
	n := h.dimension()
	matrix := make([]complex128, n*n)
	for j := range n {
		unit := make([]complex128, n)
		unit[j] = 1
		h.addProduct(matrix[j*n:][:n], unit)
	}
	return linalg.NewEigen(n).Decompose(matrix)
}

func newFourSites() *fourSites {
	singlet, triplet := newSpinSector(4, 3, 0), newSpinSector(4, 3, 1)
	lowest, states := eigenstates(singlet)
	c, psi, size := &fourSites{energy: lowest[0]}, states[:singlet.dimension()], triplet.dimension()

	// times returns Sz_site ψ.
	times := func(site int) []complex128 {
		v := make([]complex128, len(psi))
		for i, mask := range singlet.masks {
			v[i] = linalg.Scaled(float64(mask>>site&1)-0.5, psi[i])
		}
		return v
	}
	var lowered, moved [4][]complex128 // S⁻_i ψ, and the adjoint of F's operator on ψ
	for i := range 4 {
		lowered[i], moved[i] = make([]complex128, size), make([]complex128, size)
		singlet.lower(triplet, lowered[i], 1, i, psi)
		for _, m := range []int{i - 1, i + 1} {
			if m >= 0 && m < 4 {
				singlet.lower(triplet, moved[i], -1, i, times(m))
				singlet.lower(triplet, moved[i], +1, m, times(i))
			}
		}
	}
	energies, states := eigenstates(triplet)
	for n, energy := range energies[:3] { // the fourth has spin 2, which S⁻ cannot reach
		state := states[n*size:][:size]
		for i := range 4 {
			for j := range 4 {
				right := cmplxs.Dot(state, lowered[j])
				c.g[i][j] = append(c.g[i][j], pole{energy - c.energy, real(cmplxs.Dot(lowered[i], state) * right)})
				c.f[i][j] = append(c.f[i][j], pole{energy - c.energy, real(cmplxs.Dot(moved[i], state) * right)})
			}
		}
	}
	return c
}

// potential is Vxc_ij(t), or NaN where g_ij is faint.
func (c *fourSites) potential(i, j int, t float64) complex128 {
	if g := c.g[i][j].at(t); cmplx.Abs(g) > faint*c.g[i][i].moment(0) {
		return c.f[i][j].at(t) / g
	}
	return cmplx.NaN()
}

// The bonding-like orbitals that the field couples most. Eq. 397 calls the second one D, but
// eq. 412 holds for it.
var (
	orbitalB = [4]float64{0.5, -0.5, 0.5, -0.5}
	orbitalC = [4]float64{0.5, -0.5, -0.5, 0.5}
)

// between is Vxc_ab,ba(t) = Σ_ij a_i b_i Vxc_ij b_j a_j (eq. 399).
func (c *fourSites) between(a, b [4]float64, t float64) (v complex128) {
	for i := range 4 {
		for j := range 4 {
			v += linalg.Scaled(a[i]*b[i]*b[j]*a[j], c.potential(i, j, t))
		}
	}
	return v
}

// The constants of the closed forms.
var (
	spinX, spinY  = 1 + math.Sqrt(3), 1 + math.Sqrt2
	aPlus, aMinus = math.Sqrt(8 + 4*math.Sqrt2), math.Sqrt(8 - 4*math.Sqrt2)
)

// endPotential is the closed form of Vxc_11(t) (eqs. 395, 405-407).
func endPotential(t float64) complex128 {
	x, y := spinX, spinY
	first, third := (x*y+x+2*y)/aPlus, (x*y-3*x+2*y-4)/aMinus
	low, middle, high := (x-math.Sqrt2)/2, x/2, (x+math.Sqrt2)/2
	f := poles{{low, first * (x*y + x) / aPlus}, {middle, x*x + x}, {high, third * (x*y - 3*x) / aMinus}}
	g := poles{{low, first * first}, {middle, x * x}, {high, third * third}}
	return f.at(t) / g.at(t)
}

// alphaBeta are the constants of Vxc_BB,BB ≈ α and Vxc_BC,CB ≈ β exp(-it/√2) (eqs. 411-414).
// These leave out the highest pole, and are of first order in the middle one.
func alphaBeta() (alpha, beta float64) {
	x, y := spinX, spinY
	alpha = (x*y + x) / (x*y + x + 2*y)
	sum := aPlus/(x*y+x+2*y) + aPlus/(x*y+x+2)
	return alpha, sum * sum * (x*x + x - alpha*x*x) / 4
}

// addFourSites propagates the four spins, and adds their table, figure, values and checks.
func addFourSites(ctx context.Context, r *study.Result, grid contour.Grid) error {
	c, table := newFourSites(), study.Table{Name: "four_site", Columns: []string{"t"}}
	var pairs [][2]int // symmetry gives the others
	var modes []mode
	for i := range 2 {
		for j := i; j < 4-i; j++ {
			field := func(t float64, _ complex128) complex128 { return c.f[i][j].at(t) }
			m, err := motion{field: field, solution: c.g[i][j].at}.propagate(ctx, grid)
			if err != nil {
				return err
			}
			pairs, modes = append(pairs, [2]int{i, j}), append(modes, m)
			table.Columns = append(table.Columns, complexColumns(fmt.Sprintf("g_%d_%d", i+1, j+1), fmt.Sprintf("vxc_%d_%d", i+1, j+1))...)
		}
	}
	table.Columns = append(table.Columns, complexColumns("vxc_BB", "vxc_BC", "approximate_BB", "approximate_BC")...)

	alpha, beta := alphaBeta()
	var closedForm worst
	for n := range grid.Steps + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		t := grid.Time(n)
		var values []complex128
		for p, pair := range pairs {
			values = append(values, modes[p].g[n], c.potential(pair[0], pair[1], t))
		}
		values = append(values, c.between(orbitalB, orbitalB, t), c.between(orbitalB, orbitalC, t), complex(alpha, 0), cmplx.Rect(beta, -t/math.Sqrt2))
		row := []float64{t}
		for _, v := range values {
			row = append(row, real(v), imag(v))
		}
		table.Add(row...)
		closedForm.note(cmplx.Abs(c.potential(0, 0, t)-endPotential(t)), t)
	}
	propagation := propagationCheck(modes)
	propagation.Name = "four_site_propagation"
	r.Checks = append(r.Checks, propagation, closedForm.check("four_site_closed_form"))
	r.Values["four_site_energy"], r.Values["four_site_alpha"], r.Values["four_site_beta"] = c.energy, alpha, beta
	r.Tables, r.Figures = append(r.Tables, table), append(r.Figures, fourSiteFigure(&table))
	return nil
}

func complexColumns(names ...string) (columns []string) {
	for _, name := range names {
		columns = append(columns, name+"_re", name+"_im")
	}
	return columns
}

func fourSiteFigure(table *study.Table) study.Figure {
	sites := chart.Panel{Title: "Four spins: the field between sites", XLabel: "t |J|", YLabel: "Re Vxc / |J|"}
	for j := 1; j <= 4; j++ {
		sites.Curves = append(sites.Curves, table.Curve("t", fmt.Sprintf("vxc_1_%d_re", j), fmt.Sprintf("sites 1, %d", j)))
	}
	orbitals := chart.Panel{Title: "Four spins: the field between orbitals", XLabel: sites.XLabel, YLabel: sites.YLabel}
	for _, name := range []string{"BB", "BC"} {
		approximate := table.Curve("t", "approximate_"+name+"_re", name+", one term")
		approximate.Dashed = true
		orbitals.Curves = append(orbitals.Curves, table.Curve("t", "vxc_"+name+"_re", name), approximate)
	}
	return study.Figure{Name: "four_site", Panels: []chart.Panel{sites, orbitals}}
}
