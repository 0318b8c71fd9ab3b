package cli

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func overwrite(t *testing.T, dir, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func discard(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
}

func namesIn(dir string) (names []string) {
	for _, entry := range Must(os.ReadDir(dir)) {
		names = append(names, entry.Name())
	}
	return names
}

// reportOf makes the report of a run, and checks that it has each text.
func reportOf(t *testing.T, dir string, texts ...string) string {
	t.Helper()
	keldysh(t, 0, []string{"report", dir})
	page := read(dir, output.ReportFile)
	for _, text := range texts {
		if !strings.Contains(page, text) {
			t.Errorf("the report lacks %q", text)
		}
	}
	return page
}

func TestReportAndExportGoWithTheirRun(t *testing.T) {
	dir := t.TempDir()
	overwrite(t, dir, output.ReportFile, "mine")
	keldysh(t, 0, short(dir))
	keldysh(t, exitBadInput, []string{"report", dir}, "report.html: is in the way")
	if read(dir, output.ReportFile) != "mine" {
		t.Error("a file of the user's is gone")
	}
	discard(t, dir, output.ReportFile)
	reportOf(t, dir, "plot-drive", "plot-energy", "plot-audit", "tolerance 0.0001", "plot-density-map", "plot-green-lesser", "plot-spectrum", "second-born")
	plots := filepath.Join(dir, "report-plots")
	if !strings.HasPrefix(read(plots, "energy.svg"), "<svg") || !strings.HasPrefix(read(plots, "energy.png"), "\x89PNG") {
		t.Error("the plots are not SVG and PNG")
	}
	overwrite(t, plots, "edited.svg", "mine")
	keldysh(t, 0, []string{"export", dir})
	keldysh(t, 0, []string{"spectrum", dir}, output.SpectrumFile)

	// Replacing the run also stops a file that is being derived from it.
	err := output.DeriveFile(filepath.Join(dir, output.GreenFile), func(f *output.Folder, name string) error {
		keldysh(t, exitFailure, []string{"export", dir}, "being written by another")
		keldysh(t, 0, short(dir, "--force"))
		return f.Replace(name, []byte("stale"))
	})
	if err == nil || !strings.Contains(err.Error(), "the run was replaced") {
		t.Errorf("got %v", err)
	}
	if left := namesIn(dir); slices.ContainsFunc(left, regexp.MustCompile(`^(report.html|green|spectrum)`).MatchString) || !slices.Equal(namesIn(plots), []string{"edited.svg"}) {
		t.Errorf("left are %q and %q", left, namesIn(plots))
	}
}

func TestReportOfARunUnderWay(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir))
	discard(t, dir, output.CheckpointDir)
	overwrite(t, dir, output.SummaryFile, strings.NewReplacer(`"done"`, `"running"`, `"steps": 40`, `"steps": 0`).Replace(read(dir, output.SummaryFile)))
	for name, rows := range map[string]int{output.ObservablesFile: 21, output.ChecksFile: 18} {
		lines := strings.SplitAfter(read(dir, name), "\n")
		overwrite(t, dir, name, strings.Join(lines[:1+rows], "")+lines[1+rows][:20])
	}
	reportOf(t, dir, "running: ", "20 of 40 steps", "plot-density-map", "plot-audit", "no checkpoint yet")

	discard(t, dir, output.SummaryFile, output.ChecksFile)
	overwrite(t, dir, output.ObservablesFile, "t,N,ene")
	reportOf(t, dir, "has not written a step yet", "[model]")
	if _, err := os.Stat(filepath.Join(dir, "report-plots")); !errors.Is(err, fs.ErrNotExist) {
		t.Error("the plots of the earlier report stay")
	}
}

func TestReportRecomputesGOnlyInTheTimeGiven(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir, "--set", "method.name=exact"))
	keldysh(t, 0, []string{"report", dir, "--recompute", "0s"})
	if page := read(dir, output.ReportFile); strings.Contains(page, "plot-spectrum") || !strings.Contains(page, "--recompute") {
		t.Error("the report does not say why it lacks the spectrum")
	}
	reportOf(t, dir, "plot-spectrum", "plot-green-greater")
}

func TestFailedWriteKeepsTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir))
	t.Cleanup(func() { durable.Fault = nil })
	for command, name := range map[string]string{"report": output.ReportFile, "export": output.GreenFile} {
		durable.Fault = nil
		keldysh(t, 0, []string{command, dir})
		earlier := read(dir, name)
		durable.Fault = func(operation, path string) error {
			if operation == "write" && strings.HasSuffix(path, map[string]string{"report": ".svg", "export": ".h5"}[command]) {
				return syscall.ENOSPC
			}
			return nil
		}
		keldysh(t, exitFailure, []string{command, dir}, "no space left")
		if read(dir, name) != earlier || Must(filepath.Glob(filepath.Join(dir, ".keldysh", "*"+durable.Suffix))) != nil {
			t.Errorf("%s leaves %q", command, namesIn(dir))
		}
		keldysh(t, exitBadInput, []string{command, dir, "-o", filepath.Join(dir, output.RunFile)}, "ends in")
		keldysh(t, exitBadInput, []string{command, t.TempDir()}, "not a folder that holds a run")
	}
}

func TestCompareTwoMethodsOnTwoGrids(t *testing.T) {
	t.Chdir(t.TempDir())
	keldysh(t, 0, short("kbe", "--set", "model.U=0"))
	keldysh(t, 0, short("exact", "--set", "model.U=0", "--set", "method.name=exact", "--set", "time.dt=0.04"))
	keldysh(t, 0, []string{"compare", "kbe", "exact", "--columns", "n_1"}, "method.name: exact against kbe", "interpolation error", "compare.png")
	if !strings.Contains(read("", "compare.svg"), "Difference from kbe") {
		t.Error("the differences are not plotted")
	}
	stdout, _ := keldysh(t, 0, []string{"compare", "--json", "--no-plots", "kbe", "exact"})
	var result struct {
		Comparisons []struct {
			Tables []struct{ Columns []struct{ Max float64 } }
		}
	}
	if err := json.Unmarshal([]byte(stdout), &result); err != nil {
		t.Fatal(err)
	}
	for _, column := range result.Comparisons[0].Tables[0].Columns {
		Below(t, "the difference without interaction", column.Max, 1e-6)
	}
	keldysh(t, exitBadInput, []string{"compare", "kbe"}, "two folders or more")
}
