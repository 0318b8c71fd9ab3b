package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gofrs/flock"

	"github.com/keldysh-go/keldysh/internal/durable"
)

// What other commands derive from a run.
const (
	ReportFile = "report.html"
	GreenFile  = "green.h5"

	SpectrumFile         = "spectrum.csv"
	MomentumSpectrumFile = "spectrum_k.csv"
	TimeSpectrumFile     = "spectrum_time.csv"
	SpectrumPlotFile     = "spectrum.png"
)

var derived = []string{ReportFile, GreenFile, SpectrumFile, MomentumSpectrumFile, TimeSpectrumFile, SpectrumPlotFile}

// Derive replaces a file by what fill writes, or leaves it as it was. The run may be under way, so its
// folder is not locked. Instead fill is to do all the reading: if the run is replaced meanwhile, the
// draft goes with it, and nothing is published.
func Derive(path string, fill func(*durable.File) error) error {
	lock := flock.New(path+durable.Suffix, flock.SetPermissions(0o666))
	if locked, err := lock.TryLock(); err == nil && !locked {
		return fmt.Errorf("%s is being written by another keldysh process", path)
	}
	defer func() { _ = lock.Unlock() }() // any other trouble with the draft shows next
	file, err := durable.Create(path)
	if err != nil {
		return fmt.Errorf("%s cannot be written (%w); choose another place with -o", path, errors.Unwrap(err))
	}
	if err := fill(file); err != nil {
		file.Discard()
		return err
	}
	if err = durable.Commit(file); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s was not written: the run was replaced or moved meanwhile", path)
	}
	return err
}

// PlotFolder holds the plots of a report as files of their own.
func PlotFolder(report string) string {
	return strings.TrimSuffix(report, filepath.Ext(report)) + "-plots"
}

// plotList names the plots in their folder, which tells them from the user's own files.
const plotList = ".list"

var plotName = regexp.MustCompile(`^[\w-]+$`)

// AnnouncePlots removes the plots of an earlier report, and makes room for NAME.svg and NAME.png of each name.
func AnnouncePlots(report string, names []string) error {
	folder := PlotFolder(report)
	if err := RemovePlots(report); err != nil || len(names) == 0 {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	return durable.WriteFile(filepath.Join(folder, plotList), []byte(strings.Join(names, "\n")+"\n"))
}

// RemovePlots removes those that were announced, and their folder unless it holds more.
func RemovePlots(report string) error {
	folder := PlotFolder(report)
	if !exists(filepath.Join(folder, plotList)) {
		return nil
	}
	list, err := os.ReadFile(filepath.Join(folder, plotList))
	if err != nil {
		return err
	}
	var names []string
	for name := range strings.FieldsSeq(string(list)) {
		if plotName.MatchString(name) {
			names = append(names, name+".svg", name+".png")
		}
	}
	err = removeWithDrafts(folder, append(names, plotList))
	_ = os.Remove(folder) // fails if the user keeps files there
	return err
}

func removeWithDrafts(dir string, names []string) error {
	for _, name := range names {
		for _, suffix := range []string{durable.Suffix, ""} {
			if err := os.Remove(filepath.Join(dir, name+suffix)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// clearDerived leaves a folder without a run alone: files of those names are then the user's.
func (f *Folder) clearDerived() error {
	if !HoldsRun(f.Dir) {
		return nil
	}
	return errors.Join(removeWithDrafts(f.Dir, derived), RemovePlots(f.Path(ReportFile)))
}
