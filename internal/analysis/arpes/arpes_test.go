package arpes

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// skewed has the band 0.3 - 2 cos k - 0.6 sin 2k, which tells k from -k.
const skewed = `model.lattice=chain model.k_points=8 model.onsite=0.3 hop.1.sites=[1,1] hop.1.cell=[2] hop.1.value=0.3i initial.beta=2 initial.mu=0 `

func skewedBand(k float64) float64 { return 0.3 - 2*math.Cos(k) - 0.6*math.Sin(2*k) }

func open(t testing.TB, keys string) *green.Function {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a.toml"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	f := Must(runfile.Load(filepath.Join(dir, "a.toml"), strings.Fields("method.name=kbe method.self_energy=hartree-fock time.dt=0.05 time.t_max=10 "+keys)))
	Must(Must(job.New(f, job.Options{Threads: 1})).Run(t.Context(), filepath.Join(dir, "run"), false))
	return Must(job.OpenGreen(filepath.Join(dir, "run"), job.Options{Threads: 1}))
}

var midway = probe.Pulses{Width: 1, Times: []float64{5}}

// line is the spectrum of a sharp level under a probe of width 1.
func line(s *Spectra, level, weight float64) (values []float64) {
	for _, omega := range s.Omegas() {
		values = append(values, weight*math.Exp(-(omega-level)*(omega-level))/math.SqrtPi)
	}
	return values
}

func distance(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

func TestAConstantPotentialMovesTheElectronsButNotTheBand(t *testing.T) {
	for _, drive := range []string{"drive.1.term=peierls drive.1.value=0.7", "drive.1.term=field drive.1.kick=0.7"} {
		g := open(t, skewed+drive)
		for _, shift := range []float64{0, 0.7} {
			s := Must(Compute(t.Context(), g, Options{Pulses: midway, Points: 12, Canonical: shift > 0}))
			for i, point := range s.Path.Points {
				k := point.K[0] - shift
				Below(t, "the error of A", distance(s.Maps[i][0][spectralKind], line(s, skewedBand(k), 1)), 2e-5)
				Below(t, "the error of the photoemission", distance(s.Maps[i][0][occupiedKind], line(s, skewedBand(k), 1/(1+math.Exp(2*skewedBand(k+0.7))))), 2e-5)
				Near(t, "the band", s.Bands[i][0], skewedBand(point.K[0]), 1e-12)
			}
		}
	}
}

// In a constant field, G^R of the chain is exp(4i cos k sin(E s / 2) / E) at any time: the ladder of Wannier and Stark.
func TestAConstantFieldGivesAStationaryLadder(t *testing.T) {
	const field = 1.5
	g := open(t, "model.lattice=chain model.k_points=48 initial.beta=2 initial.mu=0 drive.1.term=field drive.1.value=1.5 time.t_max=12")
	for _, anywhere := range []bool{true, false} {
		g.MeanField = anywhere
		s := Must(Compute(t.Context(), g, Options{Pulses: probe.Pulses{Width: 1, Times: []float64{5, 6.3}}, Points: 6}))
		for at, channels := range s.Maps {
			want := make([]float64, s.Points)
			for n := -20; n <= 20; n++ {
				floats.Add(want, line(s, float64(n)*field/2, math.Jn(n, -4*math.Cos(s.Path.Points[at%7].K[0])/field)))
			}
			Below(t, "the error", distance(channels[0][spectralKind], want), 1e-3)
		}
		if s.Warnings != nil {
			t.Error(s.Warnings)
		}
	}
}

func TestAMeanFieldBetweenItsPointsIsThatOfItsMesh(t *testing.T) {
	const spiral = "model.lattice=chain model.sites=2 model.k_points=24 model.onsite=[0.4,-0.2] model.U=1 model.V=0.4 initial.beta=1 initial.mu=1 " +
		"drive.1.term=field drive.1.value=0.5*cos(2*t) drive.2.term=U drive.2.value=step(t-4.02) hop.1.sites=[1,2] hop.1.value=0.3i "
	for _, more := range []string{"", "model.onsite_up=[0.3,0]", "hop.1.spin=y model.zeeman=[0.2,0,0.3]", "initial.beta= initial.mu= initial.occupations=[1.5,0.3]"} {
		g, o := open(t, spiral+more), Options{Pulses: midway, Points: 8, Min: new(-5.0), Max: new(7.0)}
		anywhere := Must(Compute(t.Context(), g, o))
		g.MeanField = false
		onMesh := Must(Compute(t.Context(), g, o))
		for at, channels := range anywhere.Maps {
			for c, kinds := range channels {
				Below(t, more+": the difference", distance(slices.Concat(kinds[:]...), slices.Concat(onMesh.Maps[at][c][:]...)), 5e-4)
			}
			Near(t, "the norm", anywhere.Moment(channels[0][spectralKind], 0, 0), 1, 1e-3)
			Below(t, "what the orbitals leave of the whole", distance(floats.AddTo(make([]float64, anywhere.Points), channels[1][0], channels[2][0]), channels[0][0]), 1e-12)
		}
	}
}

// h = -2 cos k - 0.8 sin k σ_y + 0.3 σ_x has its spins along that field, and against it.
func TestTheSpinCharacterIsThatOfTheBands(t *testing.T) {
	g := open(t, "model.lattice=chain model.k_points=6 model.zeeman=[0.3,0,0] hop.1.sites=[1,1] hop.1.cell=[1] hop.1.value=0.4i hop.1.spin=y initial.beta=2 initial.mu=0")
	s := Must(Compute(t.Context(), g, Options{Pulses: midway, Points: 10}))
	for i, point := range s.Path.Points {
		field := []float64{0.3, -0.8 * math.Sin(point.K[0]), 0}
		size := floats.Norm(field, 2)
		for axis, part := range field {
			want := line(s, -2*math.Cos(point.K[0])+size, part/size/2)
			floats.Sub(want, line(s, -2*math.Cos(point.K[0])-size, part/size/2))
			Below(t, s.Channels[1+axis], distance(s.Maps[i][1+axis][spectralKind], want), 2e-5)
		}
	}
}

func TestACoarseMeshWarnsOnlyWhereItIsInterpolated(t *testing.T) {
	g := open(t, skewed+"model.U=0.5 method.self_energy=second-born drive.1.term=peierls drive.1.value=0.4")
	if s := Must(Compute(t.Context(), g, Options{Pulses: midway})); len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "too far apart") {
		t.Error(s.Warnings)
	}
	if s := Must(Compute(t.Context(), g, Options{Pulses: midway, Canonical: true})); s.Warnings != nil || len(s.Path.Points) != 9 {
		t.Error(s.Warnings, s.Path.Points)
	}
}

// The spectrum of a superconductor has Bogoliubov's weights at μ ± E.
func TestPairsHaveTheCoherenceFactors(t *testing.T) {
	g := open(t, "model.lattice=chain model.k_points=8 model.pairing=0.6 initial.beta=50 initial.mu=0.5")
	s := Must(Compute(t.Context(), g, Options{Pulses: midway}))
	for i, point := range s.Path.Points {
		level := -2*math.Cos(point.K[0]) - 0.5
		energy := math.Hypot(level, 0.6)
		Below(t, "the error", distance(s.Maps[i][0][occupiedKind], line(s, 0.5-energy, (1-level/energy)/2)), 2e-5)
		Near(t, "the lower band", s.Bands[i][0], 0.5-energy, 1e-10)
	}
}

func BenchmarkGrapheneUnderCircularLight(b *testing.B) {
	g := open(b, "model.lattice=honeycomb model.k_points=[3,3] initial.beta=100 initial.mu=0 time.dt=0.04 time.t_max=100 "+
		"drive.1.term=peierls drive.1.value=0.3*cos(3*t) drive.2.term=peierls drive.2.direction=y drive.2.value=0.3*sin(3*t)")
	for b.Loop() {
		Must(Compute(b.Context(), g, Options{Pulses: probe.Pulses{Width: 12, Times: []float64{50}}, Path: "0.6,0.3 K 0.63,0.26", Points: 60}))
	}
}
