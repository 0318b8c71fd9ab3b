package cli

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// wannierChain has the orbitals 1 and 2 along x, in cells 2 Å long. Its elements are <m,0|H|n,R> and <m,0|x|n,R>, by R, m and n.
type wannierChain map[[3]int][2]complex128

func (w wannierChain) with(r, m, n int, h, x complex128) wannierChain {
	w[[3]int{r, m, n}], w[[3]int{-r, n, m}] = [2]complex128{h, x}, [2]complex128{cmplx.Conj(h), cmplx.Conj(x)}
	return w
}

// write leaves the files of Wannier90 under a name, with a degeneracy of 2 for the outer cells.
func (w wannierChain) write(r trial, seed string) {
	const cell, counts, degeneracies = "2 0 0\n0 9 0\n0 0 9\n", "2\n3\n", "2 1 2\n"
	var hr, rmn, hBlocks, rBlocks string
	for cell := -1; cell <= 1; cell++ {
		vector := fmt.Sprint(cell, " 0 0")
		hBlocks, rBlocks = hBlocks+"\n"+vector+"\n", rBlocks+"\n"+vector+"\n"
		for at := range 4 {
			e, weight := w[[3]int{cell, 1 + at%2, 1 + at/2}], float64(1+cell*cell)
			h := fmt.Sprintln(1+at%2, 1+at/2, weight*real(e[0]), weight*imag(e[0]))
			x := fmt.Sprintln(1+at%2, 1+at/2, weight*real(e[1]), weight*imag(e[1]), "0 0 0 0")
			hr, rmn, hBlocks, rBlocks = hr+vector+" "+h, rmn+vector+" "+x, hBlocks+h, rBlocks+x
		}
	}
	r.write(seed+"_tb.dat", "title\n"+cell+counts+degeneracies+hBlocks+rBlocks)
	r.write(seed+"_hr.dat", "title\n"+counts+degeneracies+hr)
	r.write(seed+"_r.dat", "title\n"+counts+rmn)
	r.write(seed+"_centres.xyz", fmt.Sprintf("3\ntitle\nX %v 0 0\nX %v 0 0\nC 0 0 0\n", real(w[[3]int{0, 1, 1}][1]), real(w[[3]int{0, 2, 2}][1])))
	r.write(seed+".win", fmt.Sprintf("num_wann = 2\nBegin Unit_Cell_Cart\nBohr\n%v, 0.d0, 0\n0 17 0 ! a2\n0 0 17\nEnd Unit_Cell_Cart\n", 2/0.52917720859))
}

// dimerised has its orbitals at 0 and 0.8.
func dimerised() wannierChain {
	return wannierChain{}.with(0, 1, 1, 0.4, 0).with(0, 2, 2, -0.4, 0.8).with(0, 1, 2, -1, 0).with(-1, 1, 2, -0.6, 0)
}

const lit = " model.k_points=5 initial.beta=inf initial.electrons=2 drive.1.term=field drive.1.value=0.5*sin(2*t) time.dt=0.01 time.t_max=1" + meanField

func TestEachWannierFileGivesThePositions(t *testing.T) {
	r := newTrial(t)
	dimerised().write(r, "a")
	byHand := "model.vectors=[2] model.positions=[0,0.8] model.onsite=[0.4,-0.4]" + hops("[1,2] [0] -1", "[1,2] [-1] -0.6") + lit
	for _, keys := range []string{"a_tb.dat", "a_r.dat", "a_centres.xyz", "a_hr.dat model.vectors=[2] model.positions=[0,0.8]"} {
		Below(t, keys, miss(t, "model.file="+r.path(keys)+lit, byHand, "energy n_1 current_x"), 1e-10)
		r.sound("model.file="+r.path(keys)+lit, "N")
		keldysh(t, 0, []string{"resume", "-q", r.path("out"), "--t-max", "1.1"})
	}
	r.warned(0, "model.file="+r.path("a_hr.dat")+lit, "set model.file to a_tb.dat")
	r.write("a.win", read(r.dir, "a.win")+"translate_home_cell = T\n")
	r.run(exitBadInput, "--force model.file="+r.path("a_centres.xyz")+lit, "translate_home_cell")
	keldysh(t, 0, []string{"bands", r.path("a_tb.dat"), "-o", r.path("bands")}, fmt.Sprintf("%.6f", math.Hypot(0.4, 1.6)))
}

// In the bonding and antibonding orbitals of each cell, the same crystal has dipoles in place of its positions.
func TestLightDoesNotSeeTheChoiceOfOrbitals(t *testing.T) {
	r := newTrial(t)
	dimerised().write(r, "a")
	wannierChain{}.with(0, 1, 1, -1, 0.4).with(0, 2, 2, 1, 0.4).with(0, 1, 2, 0.4, -0.4).
		with(-1, 1, 1, -0.3, 0).with(-1, 1, 2, 0.3, 0).with(-1, 2, 1, -0.3, 0).with(-1, 2, 2, 0.3, 0).write(r, "b")
	sites, turned := "model.file="+r.path("a_tb.dat")+lit, "model.file="+r.path("b_tb.dat")+lit
	Below(t, "the current", miss(t, sites, turned, "current_x"), 1e-8)
	Below(t, "from the _r.dat", miss(t, turned, "model.file="+r.path("b_r.dat")+lit, "current_x energy"), 1e-10)
	for _, method := range []string{meanField, secondBorn, "method.name=gkba"} {
		const kick = " drive.1.kick=0.3 time.t_max=0.3 "
		Below(t, "after a kick", miss(t, sites+kick+method, turned+kick+method, "current_x energy"), 1e-6)
	}
	for name, keys := range map[string]string{"a": sites, "b": turned} {
		text, _ := keldysh(t, 0, words("response -q --omega-max=5 --omega-points=50 "+keys+" time.dt=0.04 time.t_max=20", r.path("a.toml"), "-o", r.path(name)))
		if strings.Contains(text, "FAILED") {
			t.Error(text)
		}
	}
	nearColumns(t, r.path("b"), r.path("a"), output.ResponseFile, "re_sigma im_sigma", 1e-5)
}

func TestSpinorsOfAWannierFileHoldOneElectronEach(t *testing.T) {
	r := newTrial(t)
	wannierChain{}.with(0, 1, 1, 0.3, 0.1).with(0, 2, 2, -0.3, 0.3).with(1, 1, 1, -1, 0).with(1, 2, 2, -1, 0).with(1, 1, 2, 0.2, 0.1i).write(r, "a")
	keys := "model.file=" + r.path("a_tb.dat") + lit + "initial.beta=3 initial.mu=0.2 "
	twice := []float64{r.sound(keys, "N"), r.last("energy"), r.last("current_x")}
	r.write("a.win", "spinors = true\n")
	r.sound(keys, "Sx_1")
	for i, name := range []string{"N", "energy", "current_x"} {
		if name != "energy" { // which has the field times the dipoles, and those differ by the choice of the site
			Near(t, name, r.last(name), twice[i]/2, 1e-8)
		}
	}
}

// absorbedAlongDiagonals returns the work of a pulse along each diagonal of the cube.
func absorbedAlongDiagonals(t *testing.T, keys string) (works []float64) {
	for _, direction := range []string{"[1,1,1]", "[1,1,-1]", "[1,-1,1]", "[-1,1,1]"} {
		works = append(works, newTrial(t).sound(keys+meanField+"drive.1.term=field drive.1.value=0.032*sin(3.5*(t-4))*exp(-(t-4)^2/2) time.t_max=9 output.momentum=false drive.1.direction="+direction, "work"))
	}
	return works
}

func TestADiamondLatticeAbsorbsTheSameAlongItsDiagonals(t *testing.T) {
	keys := "model.vectors=[[-2,0,2],[0,2,2],[-2,2,0]] model.positions=[[0,0,0],[-1,1,1]] model.k_points=[3,3,3] initial.beta=100 initial.mu=0 time.dt=0.025" +
		hops("[1,2] [0,0,0] -1", "[1,2] [-1,0,0] -1", "[1,2] [0,-1,0] -1", "[1,2] [0,0,-1] -1")
	works := absorbedAlongDiagonals(t, keys)
	Near(t, "the ratio", slices.Max(works)/slices.Min(works), 1, 1e-9)
}

// KELDYSH_SILICON names the _tb.dat of Wannier90's own silicon example, whose licence keeps it out of this repository.
func TestSiliconAbsorbsTheSameAlongItsDiagonals(t *testing.T) {
	file := os.Getenv("KELDYSH_SILICON")
	if file == "" {
		t.Skip("KELDYSH_SILICON is not set")
	}
	works := absorbedAlongDiagonals(t, "model.file="+file+" model.k_points=[5,5,5] initial.beta=100 initial.electrons=8 time.dt=0.01")
	t.Log(works)
	Near(t, "the ratio", slices.Max(works)/slices.Min(works), 1, 0.005)
}

// The model of Bernevig, Hughes and Zhang, with its orbitals in the order of WannierTools: s↑, p↑, s↓, p↓.
func TestTwoElectronsFillTheTwoLowerBandsOfSpinors(t *testing.T) {
	text := "BHZ\n4\n5\n1 1 1 1 1\n"
	for _, cell := range [][2]int{{-1, 0}, {0, -1}, {0, 0}, {0, 1}, {1, 0}} {
		for at := range 16 {
			m, n, v := at%4, at/4, 0i
			sign, spin := complex(float64(1-2*(m%2)), 0), float64(1-2*(m/2))
			switch {
			case m == n && cell == [2]int{}:
				v = -2 * sign
			case m == n:
				v = sign
			case m/2 == n/2:
				v = complex(0, -spin*float64(cell[0])/2) - sign*complex(float64(cell[1])/2, 0)
			}
			text += fmt.Sprintln(cell[0], cell[1], 0, m+1, n+1, real(v), imag(v))
		}
	}
	r, lower := newTrial(t), 0.0
	r.write("bhz_hr.dat", text)
	for point := range 36 {
		sinX, cosX := math.Sincos(math.Pi / 3 * float64(point%6))
		sinY, cosY := math.Sincos(math.Pi / 3 * float64(point/6))
		lower -= math.Hypot(2*cosX+2*cosY-2, math.Hypot(sinX, sinY)) / 36
	}
	Near(t, "N", r.sound("model.file="+r.path("bhz_hr.dat")+" model.spinors=true model.k_points=[6,6] initial.beta=inf initial.mu=0"+briefMeanField, "N"), 2, 1e-12)
	Near(t, "the energy", r.last("energy"), 2*lower, 1e-12)
}
