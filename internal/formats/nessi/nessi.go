// Package nessi exports the two-time functions of a run to HDF5, in the layout of the library NESSi.
package nessi

import (
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/hdf5"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Options say what to export.
type Options struct {
	job.Options
	Ntau  int  // intervals in τ
	Every int  // steps between two times
	Local bool // leaves out the k points
}

// Result describes the file.
type Result struct {
	File     string   `json:"file"`
	Bytes    int64    `json:"bytes"`
	Groups   []string `json:"groups"`
	Nt       int      `json:"nt"`
	Ntau     int      `json:"ntau"`
	Dt       float64  `json:"dt"`
	Warnings []string `json:"warnings"`
}

// freeDisk is replaced by a test.
var freeDisk = machine.FreeDisk

type export struct {
	Options
	Result
	layout layout
	green  *green.Function
	stride int   // its steps between two times of the file
	mesh   []int // nil unless the k points are written
	taus   []float64

	local, lines []*function // of each spin, and of each of its k points
}

// Export writes the run in dir, as far as it has got, and holds only a part of G at a time.
func Export(ctx context.Context, dir, path string, o Options) (*Result, error) {
	if err := output.RequireRun(dir); err != nil {
		return nil, err
	}
	x := &export{Options: o, Result: Result{File: path, Warnings: []string{}}}
	return &x.Result, output.DeriveFile(path, func(folder *output.Folder, name string) error {
		if err := x.open(ctx, dir); err != nil {
			return err
		}
		if err := x.fits(); err != nil {
			return err
		}
		file, err := folder.Create(name)
		if err != nil {
			return err
		}
		if err := x.write(ctx, file); err != nil {
			return err
		}
		return folder.Commit()
	})
}

func (x *export) warn(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	x.Warnings = append(x.Warnings, text)
	if x.Warn != nil {
		x.Warn(text)
	}
}

func (x *export) open(ctx context.Context, dir string) (err error) {
	x.green, err = job.OpenWholeGreen(ctx, dir, x.Options.Options)
	if err != nil {
		return err
	}
	summary, err := output.ReadSummary(dir)
	if err != nil {
		return err
	}
	freedom := x.green.Initial.Freedom(x.green.Model)
	if whole := x.green.Whole; whole != nil {
		whole.Caveat, x.green = x.green.Caveat, whole
	} else if freedom.Transverse || freedom.Pairs {
		x.warn("this method gives only the parts of G that are diagonal in the spin, so the file lacks the rest")
	}
	g := x.green
	if g.First > 0 || g.Reach() < g.Grid.Steps {
		return textfile.Errorf(dir, "its memory window of %.10g has dropped most of G, and NESSi's layout needs all times; run it without memory_time, or with compression in its place", g.Grid.Time(g.Reach()))
	}
	if end, planned := g.Grid.Time(g.Grid.Steps), float64(summary.PlannedSteps)*summary.Dt; end < planned-summary.Dt/2 {
		x.warn("the run has G up to t = %.10g of %.10g, so the file ends there", end, planned)
	}
	if g.Flops != nil {
		x.warn("the method does not store G, so it is computed again from each t', which takes far longer than the run; --every shortens that")
	}
	if g.Caveat != "" {
		x.warn("%s", g.Caveat)
	}
	x.stride = x.Every * max(1, int(math.Round(summary.Dt/g.Grid.Dt)))
	x.layout = layout{n: g.N, hbar: g.Model.Hbar(), turned: freedom.Pairs && g.N > g.Model.Sites(), nt: g.Grid.Steps / x.stride, dt: float64(x.Every) * summary.Dt}
	if g.System().N == g.N {
		x.layout.kick = g.System().Kick()
	}
	if e := summary.Equilibrium; e != nil && e.Mu != nil {
		x.layout.mu = *e.Mu / x.layout.hbar
	}
	x.chooseTaus(summary.Method)
	if !x.Local {
		x.mesh = g.Model.KPoints()
	}
	x.Nt, x.Result.Ntau, x.Dt = x.layout.nt, x.layout.ntau, x.layout.dt
	return nil
}

// chooseTaus leaves none for a run without an imaginary branch.
func (x *export) chooseTaus(method string) {
	g, l, branch := x.green, &x.layout, false
	l.beta = g.Initial.Beta
	if g.Initial.Product() {
		l.beta = math.NaN()
	}
	if g.History == nil {
		branch = method == "kbe, hartree-fock" && l.beta < math.Inf(1)
	} else if beta := g.History.History().Beta; beta > 0 {
		if math.IsInf(l.beta, 1) {
			x.warn("the ground state was found at beta = %.10g, which the file has in place of inf", beta/l.hbar)
		}
		l.beta, branch = beta, true
	}
	if !branch {
		x.warn("this run has no imaginary branch, so ntau is 0, and mat and tv are NaN")
		return
	}
	l.ntau = x.Options.Ntau
	for m := range l.ntau + 1 {
		x.taus = append(x.taus, l.beta*(float64(m)/float64(l.ntau)))
	}
}

func (x *export) fits() error {
	groups, advice := x.green.Spins, "take fewer times with --every, or another disk with -o"
	if x.mesh != nil {
		groups, advice = groups*(1+x.green.Points()), "leave out the k points with --local, "+advice
	}
	if groups > hdf5.MaxMembers {
		return textfile.Errorf(x.File, "cannot hold %d groups; leave out the k points with --local", groups)
	}
	if need, have := float64(groups)*x.layout.bytes(), freeDisk(filepath.Dir(x.File)); need > have {
		return fmt.Errorf("%s would take %s, but its disk has %s free; %s", x.File, machine.Bytes(need), machine.Bytes(have), advice)
	}
	const copies = 6 // of the mixed function of one time, on its way to the file
	if need, have := copies*16*float64(x.layout.n*x.layout.n)*float64(len(x.taus)), machine.Memory(); need > have {
		return textfile.Errorf("--ntau", "%d needs %s of memory, but %s are available", x.layout.ntau, machine.Bytes(need), machine.Bytes(have))
	}
	return nil
}

func (x *export) write(ctx context.Context, w io.WriterAt) error {
	file := hdf5.New()
	add := func(name string) *function {
		x.Groups = append(x.Groups, name)
		return x.layout.add(file.Root, name)
	}
	for _, name := range []string{"G", "G_down"}[:x.green.Spins] {
		x.local = append(x.local, add(name))
		for k := 0; x.mesh != nil && k < x.green.Points(); k++ {
			point := add(fmt.Sprint(name, "_k", k+1))
			point.group.Floats("k", output.Momenta(nil, x.green.Model, k)...)
			x.lines = append(x.lines, point)
		}
	}
	fill := x.fromColumns
	if x.green.History != nil {
		fill = x.fromHistory
	}
	if err := fill(ctx, w); ctx.Err() != nil {
		return fmt.Errorf("interrupted; %s was not written", x.File)
	} else if err != nil {
		return err
	}
	err := file.Finish(w)
	x.Bytes = file.Size()
	return err
}
