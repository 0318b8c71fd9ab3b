// Package nessi exports the two-time functions of a run to HDF5, in the layout of the library NESSi.
package nessi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"

	"github.com/keldysh-go/keldysh/internal/durable"
	"github.com/keldysh-go/keldysh/internal/hdf5"
	"github.com/keldysh-go/keldysh/internal/job"
	"github.com/keldysh-go/keldysh/internal/machine"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/propagate"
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
	green  *job.TwoTime
	mesh   []int // nil unless the k points are written
	taus   []float64
}

// Export writes the run in dir, as of its newest checkpoint, and holds one row of it at a time.
func Export(ctx context.Context, dir, path string, o Options) (*Result, error) {
	if err := output.RequireRun(dir); err != nil {
		return nil, err
	}
	x := &export{Options: o, Result: Result{File: path, Warnings: []string{}}}
	return &x.Result, output.Derive(path, func(file *durable.File) error {
		if err := x.open(dir); err != nil {
			return err
		}
		if err := x.fits(); err != nil {
			return err
		}
		return x.write(ctx, file)
	})
}

func (x *export) warn(format string, args ...any) {
	x.Warnings = append(x.Warnings, fmt.Sprintf(format, args...))
}

func (x *export) open(dir string) error {
	run, err := job.Load(dir, x.Options.Options)
	if err != nil {
		return err
	}
	if x.green, err = run.TwoTime(); errors.Is(err, job.ErrNoCheckpoint) {
		return fmt.Errorf("%s: %w", dir, err)
	} else if err != nil {
		return textfile.Errorf(dir, "%v", err)
	}
	f, history, last := run.File, x.green.History(), x.green.Last
	if x.green.First > 0 || x.green.Reach < last {
		return textfile.Errorf(dir, "its memory window of %.10g has dropped most of G, and NESSi's layout needs all times; run it without memory_time, or with compression in its place", history.MemoryTime)
	}
	if last < f.Grid.Steps {
		x.warn("the newest checkpoint is at t = %.10g of %.10g, so the file ends there", f.Grid.Time(last), f.Grid.Time(f.Grid.Steps))
	}
	x.layout = layout{n: f.Model.Sites(), nt: last / x.Every, ntau: x.Options.Ntau, dt: f.Grid.Time(x.Every), beta: history.Beta, kick: meanfield.Kick(f.Model)}
	switch {
	case history.Beta == 0:
		x.layout.ntau, x.layout.beta = 0, math.NaN()
		x.warn("the initial state has no imaginary branch, so ntau is 0, and beta, mat and tv are NaN")
	case math.IsInf(f.Initial.Beta, 1):
		x.warn("the ground state was found at beta = %.10g, which the file has in place of inf", history.Beta)
	}
	if mu := run.Equilibrium.Mu; !math.IsNaN(mu) {
		x.layout.mu = mu
	}
	for m := 0; m <= x.layout.ntau && history.Beta > 0; m++ {
		x.taus = append(x.taus, history.Beta*(float64(m)/float64(x.layout.ntau)))
	}
	if !x.Local {
		x.mesh = f.Model.KPoints()
	}
	x.Nt, x.Result.Ntau, x.Dt = x.layout.nt, x.layout.ntau, x.layout.dt
	return nil
}

func (x *export) fits() error {
	groups, advice := x.green.Spins, "take fewer times with --every, or another disk with -o"
	if x.mesh != nil {
		groups, advice = groups*(1+x.green.Points), "leave out the k points with --local, "+advice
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
	for spin, name := range []string{"G", "G_down"}[:x.green.Spins] {
		local, points := add(name), []*function(nil)
		for k := 0; x.mesh != nil && k < x.green.Points; k++ {
			points = append(points, add(fmt.Sprint(name, "_k", k+1)))
			points[k].group.Floats("k", output.Momenta(nil, x.mesh, k)...)
		}
		for i := range x.layout.nt + 1 {
			if ctx.Err() != nil {
				return fmt.Errorf("interrupted; %s was not written", x.File)
			}
			mean, err := x.green.Local(spin, i*x.Every, x.taus, func(k int, row propagate.Row) error {
				if points == nil {
					return nil
				}
				return points[k].put(w, i, x.Every, row)
			})
			if err == nil {
				err = local.put(w, i, x.Every, mean)
			}
			if err != nil {
				return err
			}
		}
	}
	err := file.Finish(w)
	x.Bytes = file.Size()
	return err
}
