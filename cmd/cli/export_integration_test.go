//go:build integration

package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// python runs the system's interpreter, for which Debian installs h5py.
func python(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "/usr/bin/python3", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return strings.TrimSpace(string(out))
}

func exportError(t *testing.T, check, dir string, flags ...string) float64 {
	t.Helper()
	keldysh(t, 0, append([]string{"export", dir, "--ntau", "7"}, flags...))
	return Must(strconv.ParseFloat(python(t, "testdata/green.py", check, dir), 64))
}

func TestExportMatchesFreeElectrons(t *testing.T) {
	const rest = "[initial]\nbeta = 3.0\nmu = 0.4\n[method]\nname = 'kbe'\nself_energy = 'second-born'\n[time]\ndt = 0.025\nt_max = 1.5\n"
	for check, model := range map[string]string{
		"cluster": `model = {h = [[0.3, "-1+0.4i", "0.2i"], ["-1-0.4i", -0.5, -0.7], ["-0.2i", -0.7, 0.1]], onsite_up = [0.2, 0, -0.3], U = 0}
			drive = [{term = "onsite", sites = [1], value = 1.2}]`,
		"crystal": `model = {lattice = "chain", k_points = 5, U = 0}
			drive = [{term = "peierls", value = 0.3}]`,
	} {
		for _, method := range []string{"method.name=kbe", "method.self_energy=hartree-fock", "method.name=exact"} {
			if check == "crystal" && method == "method.name=exact" {
				continue
			}
			dir := t.TempDir()
			overwrite(t, dir, "free.toml", model+"\n"+rest)
			keldysh(t, 0, []string{"run", filepath.Join(dir, "free.toml"), "-o", dir, "--set", method})
			Below(t, check+" with "+method, exportError(t, check, dir), 1e-8)
			Below(t, check+" at every third time", exportError(t, check, dir, "--every", "3"), 1e-8)
		}
	}
}

func TestExportKeepsTheSumRulesOfEveryKindOfRun(t *testing.T) {
	for name, set := range map[string]string{
		"bethe-quench":    "time.t_max=1",
		"photodoped-mott": "time.t_max=0.5",
		"quantum-dot":     "time.t_max=0.5",
		"driven-molecule": "time.t_max=0.5",
		"holstein-chain":  "time.t_max=0.5",
		"pumped-square":   "time.t_max=0.4 model.k_points=[3,2]",
		"hubbard-quench":  "time.t_max=4 method.compression=1e-9",
		"gkba-chain":      "time.t_max=0.5",
		"vxc-windows":     "time.t_max=0.5",
		"neel-melting":    "time.t_max=0.5 method.name=kbe method.self_energy=second-born",
	} {
		dir := t.TempDir()
		keldysh(t, 0, runExample(name, dir, set))
		Below(t, name, exportError(t, "sums", dir), 1e-7)
	}
}

// The Matsubara function belongs to the state before a kick.
func TestExportUndoesAKick(t *testing.T) {
	for _, set := range []string{"", "method.self_energy=hartree-fock initial.beta=5"} {
		dir := t.TempDir()
		keldysh(t, 0, runExample("driven-molecule", dir, "time.t_max=0.5 drive.2.term=field drive.2.direction=x drive.2.kick=0.05 "+set))
		Below(t, "the sum rules", exportError(t, "sums", dir), 1e-7)
	}
}

func TestPythonInTheDocumentationRuns(t *testing.T) {
	snippets := regexp.MustCompile("(?s)```python\n(.*?)```").FindAllStringSubmatch(read("../../docs", "reports.md"), -1)
	self, bin := Must(os.Executable()), t.TempDir()
	if err := os.Symlink(self, filepath.Join(bin, "keldysh")); err != nil || len(snippets) < 5 {
		t.Fatal(len(snippets), err)
	}
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Setenv("KELDYSH_TEST_MAIN", "1")
	t.Chdir(t.TempDir())
	keldysh(t, 0, short("hubbard-quench"))
	keldysh(t, 0, short("exact", "--set", "method.name=exact"))
	keldysh(t, 0, runExample("pumped-square", "pumped-square", "time.t_max=0.4 model.k_points=[3,2]"))
	keldysh(t, 0, []string{"export", "hubbard-quench"})
	for _, snippet := range snippets {
		if python(t, "-c", snippet[1]) == "" {
			t.Errorf("prints nothing:\n%s", snippet[1])
		}
	}
}
