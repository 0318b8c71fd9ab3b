package cli

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// trial is a folder with an empty run file, whose keys all come from assignments.
type trial struct {
	*testing.T
	dir string
}

func newTrial(t *testing.T) trial {
	dir := t.TempDir()
	overwrite(t, dir, "a.toml", "")
	return trial{t, dir}
}

func (t trial) path(names ...string) string {
	return filepath.Join(append([]string{t.dir}, names...)...)
}

func (t trial) write(name, text string) {
	t.check(os.MkdirAll(filepath.Dir(t.path(name)), 0o777))
	overwrite(t.T, t.dir, name, text)
}

func (t trial) check(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run runs the assignments into the folder "out", and returns its warnings and errors.
func (t trial) run(status int, assignments string, texts ...string) string {
	t.Helper()
	_, stderr := keldysh(t.T, status, words("run -q --threads 1 "+assignments, t.path("a.toml"), "-o", t.path("out")), texts...)
	return stderr
}

// sound is run for input that must give no warning. It returns the last value of a column.
func (t trial) sound(assignments, column string) float64 {
	t.Helper()
	if stderr := t.run(0, "--force "+assignments); stderr != "" {
		t.Errorf("%s: %s", assignments, stderr)
	}
	return t.last(column)
}

// warned is run for input that must give a warning, on the screen and in the summary.
func (t trial) warned(status int, assignments, text string) string {
	t.Helper()
	stderr := t.run(status, "--force "+assignments, text)
	if !strings.Contains(strings.Join(Must(output.ReadSummary(t.path("out"))).Warnings, "\n"), text) {
		t.Errorf("%s: the summary does not say %q", assignments, text)
	}
	return stderr
}

func (t trial) last(column string) float64 {
	rows := columns(t.path("out"), output.ObservablesFile, column)
	return rows[len(rows)-1][0]
}

// files returns the content of all files below a folder, by name.
func (t trial) files(dir string) map[string]string {
	contents := map[string]string{}
	t.check(fs.WalkDir(os.DirFS(t.path(dir)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			contents[name] = read(t.path(dir), name)
		}
		return err
	}))
	return contents
}
