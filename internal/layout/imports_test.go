package layout

import (
	"go/build"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/keldysh-go/keldysh/"

// packages returns those of the default build, by their folders.
func packages(t *testing.T) map[string]*build.Package {
	all, context := map[string]*build.Package{}, build.Default
	context.CgoEnabled = true
	err := fs.WalkDir(os.DirFS("../.."), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || path == "." {
			return err
		}
		if entry.Name()[0] == '.' || entry.Name() == "testdata" || path == "internal/numeric/kernel/gen" {
			return fs.SkipDir
		}
		if p, err := context.ImportDir(filepath.Join("../..", path), 0); err == nil {
			all[path] = p
		}
		return nil
	})
	if err != nil || all["propagate"] == nil {
		t.Fatal("the tree was not found: ", err)
	}
	return all
}

// chain returns imports that lead from a package to one that matches, or nil.
func chain(all map[string]*build.Package, from string, to *regexp.Regexp, seen map[string]bool) []string {
	for _, path := range all[from].Imports {
		next, ours := strings.CutPrefix(path, module)
		if !ours || seen[next] {
			continue
		}
		seen[next] = true
		if to.MatchString(next) {
			return []string{from, next}
		}
		if rest := chain(all, next, to, seen); rest != nil {
			return append([]string{from}, rest...)
		}
	}
	return nil
}

const (
	steppers  = `(kadanoffbaym|vxc|exact)(/.*)?`
	engines   = `internal/(engine/(twotime|history|timelocal)|physics/(thermal|manybody|g1g2))`
	observers = `validation(/.*)?|checkpoints|internal/app/output`
	program   = `internal/(formats/runfile|app/(method|job|sweep)|analysis/(report|chart))|cmd/.*`
)

func TestDataFlowsOneWay(t *testing.T) {
	all := packages(t)
	for _, rule := range []struct{ from, never string }{
		{`contour`, `.*`},
		{`model`, `propagate|` + steppers + `|` + observers + `|internal/(engine|physics|formats|app|analysis)/.*`},
		{`propagate|internal/formats/runfile`, steppers + `|` + engines + `|` + observers},
		{observers, steppers + `|` + engines + `|` + program},
		{steppers + `|` + engines, observers + `|` + program},
		{`internal/numeric/.*`, `model|propagate|internal/(engine|physics|formats|app|analysis)/.*`},
		{`.*`, `internal/testkit`},
	} {
		from, never, matched := regexp.MustCompile(`^(`+rule.from+`)$`), regexp.MustCompile(`^(`+rule.never+`)$`), false
		for path := range all {
			if from.MatchString(path) {
				matched = true
				if imports := chain(all, path, never, map[string]bool{}); imports != nil {
					t.Error("forbidden: ", strings.Join(imports, " -> "))
				}
			}
		}
		if !matched {
			t.Errorf("no package is %s", rule.from)
		}
	}
	if chain(all, "cmd/keldysh", regexp.MustCompile(`^exact$`), map[string]bool{}) == nil {
		t.Error("indirect imports are not followed")
	}
}

func TestOnlyPackageMethodPicksSteppers(t *testing.T) {
	all, stepper := packages(t), regexp.MustCompile(`^`+module+`(kadanoffbaym(/gkba|/dmft)?|vxc(/.*)?|exact)$`)
	for _, path := range []string{"cmd/cli", "internal/app/job", "internal/app/sweep", "validation/deep"} {
		if at := slices.IndexFunc(all[path].Imports, stepper.MatchString); at >= 0 {
			t.Errorf("%s imports %s", path, all[path].Imports[at])
		}
	}
}

func TestDefaultBuildHasNoCgo(t *testing.T) {
	for path, p := range packages(t) {
		if len(p.CgoFiles) > 0 {
			t.Errorf("%s has %s", path, p.CgoFiles)
		}
	}
	list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if .CgoFiles}}{{.ImportPath}}{{end}}", "../../cmd/keldysh")
	list.Env = append(os.Environ(), "CGO_ENABLED=1")
	if linked, err := list.Output(); err != nil || len(linked) > 0 {
		t.Errorf("the program links C through %q (%v)", linked, err)
	}
}
