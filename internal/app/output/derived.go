package output

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// What other commands derive from a run.
const (
	ReportFile = "report.html"
	GreenFile  = "green.h5"

	SpectrumFile         = "spectrum.csv"
	MomentumSpectrumFile = "spectrum_k.csv"
	TimeSpectrumFile     = "spectrum_time.csv"
	SpectrumPlotFile     = "spectrum.png"

	ResponseFile     = "response.csv"
	TimeResponseFile = "response_time.csv"
	ResponsePlotFile = "response.png"

	BandsFile     = "bands.csv"
	BandsPlotFile = "bands.png"

	HarmonicsFile = "harmonics.csv"
	AnalysisFile  = "analysis.json"
	FigureDir     = "figures"

	SweepFile       = "sweep.csv"
	SteadySweepStem = "steady_sweep" // of its table and its plots
)

// SpectrumFiles are the files that `keldysh spectrum` may write.
var SpectrumFiles = []string{SpectrumFile, MomentumSpectrumFile, TimeSpectrumFile, SpectrumPlotFile, "spectrum.svg"}

// What goes with the run in its folder, and the owners of that.
var (
	derived       = append([]string{ReportFile, GreenFile}, SpectrumFiles...)
	derivedOwners = []string{ReportFile, GreenFile, SpectrumOwner, ARPESOwner, OccupationsOwner, HarmonicsOwner, FigureOwner, AnalysisOwner}
)

// Derive lets fill write files into a folder, which it makes if need be, and Commit them. The names are
// of those that are sure to come, and are admitted at once. A run may be under way in the folder, so only
// the owner's files are locked. Instead fill is to do the reading: if the run is replaced meanwhile,
// the drafts go with it, and nothing is published.
func Derive(dir, owner string, names []string, fill func(*Folder) error) (err error) {
	f, err := open(dir, owner)
	if err != nil {
		return unwritable(err)
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if err := f.Admit(names...); err != nil {
		return err
	}
	f.witness, err = f.draft(owner)
	if err != nil {
		return unwritable(err)
	}
	defer f.witness.Discard()
	return fill(f)
}

func unwritable(err error) error {
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) {
		return err
	}
	return fmt.Errorf("%w; -o chooses another place", err)
}

// DeriveFile is Derive for a file and its companions, whose owner is the file's name.
func DeriveFile(path string, fill func(f *Folder, name string) error) error {
	name := filepath.Base(path)
	return Derive(filepath.Dir(path), name, []string{name}, func(f *Folder) error { return fill(f, name) })
}

// PlotFolder holds the plots of a report as files of their own.
func PlotFolder(report string) string {
	return strings.TrimSuffix(report, filepath.Ext(report)) + "-plots"
}

// Plots names those of the report that is in the folder now.
func (f *Folder) Plots(report string) []string {
	return slices.Concat(f.record.names(report), f.listedPlots(report))
}

// removeDerived leaves a folder without a run alone: what it has was derived from others.
func (f *Folder) removeDerived() error {
	if f.policy == fresh {
		return nil
	}
	current, err := readRecord(f.dir) // others may have added to it since the folder was locked
	if err != nil {
		return err
	}
	for _, owner := range derivedOwners {
		f.record[owner] = current[owner]
		if err := errors.Join(f.removeDrafts(owner), f.Remove(f.record.names(owner)...), f.forget(owner)); err != nil {
			return err
		}
	}
	return nil
}
