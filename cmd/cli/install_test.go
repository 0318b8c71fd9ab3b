//go:build integration && linux

package cli

import (
	"debug/elf"
	"debug/macho"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const modulePath = "github.com/keldysh-go/keldysh"

var checkout = Must(filepath.Abs("../.."))

// mainJob runs an installed program in an empty folder.
func mainJob(t *testing.T, program ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, line := range []string{"--version", "init hubbard-quench", "run hubbard-quench.toml --set time.t_max=1", "report hubbard-quench"} {
		outside(t, 0, program[0], append(program[1:], strings.Fields(line)...)...)
	}
	if rows := strings.Count(read("hubbard-quench", "observables.csv"), "\n"); rows != 42 {
		t.Errorf("%d rows", rows)
	}
	if len(program) > 1 { // an emulator is too slow for the gallery
		return
	}
	outside(t, 0, program[0], "init", "floquet-sidebands")
	outside(t, 0, program[0], "run", "floquet-sidebands.toml")
	if !strings.Contains(read("floquet-sidebands", "arpes.svg"), "photoemission") {
		t.Error("the figure of the gallery is missing")
	}
}

func TestIntegrationArchivesAreStaticAndRun(t *testing.T) {
	dist := filepath.Join(t.TempDir(), "with space")
	outside(t, 0, filepath.Join(checkout, "scripts", "release.sh"), dist)
	t.Chdir(dist)
	if text := outside(t, 0, "sha256sum", "-c", "SHA256SUMS"); strings.Count(text, ": OK") != 4 {
		t.Fatal(text)
	}
	unpack := func(target string) string {
		archive := Must(filepath.Glob(filepath.Join(dist, "*-"+target+".tar.gz")))[0]
		outside(t, 0, "tar", "-C", dist, "-xzf", archive)
		folder := strings.TrimSuffix(archive, ".tar.gz")
		if !strings.Contains(read(folder, "THIRD_PARTY_LICENSES"), "gonum.org/v1/gonum") {
			t.Errorf("%s lacks the licences", target)
		}
		return filepath.Join(folder, "keldysh")
	}
	for arch, cpu := range map[string]macho.Cpu{"amd64": macho.CpuAmd64, "arm64": macho.CpuArm64} {
		if got := Must(macho.Open(unpack("darwin-" + arch))).Cpu; got != cpu {
			t.Errorf("darwin-%s is for %v", arch, got)
		}
		program := unpack("linux-" + arch)
		if Must(elf.Open(program)).Section(".dynamic") != nil {
			t.Errorf("linux-%s is not static", arch)
		}
		switch arch {
		case runtime.GOARCH:
			mainJob(t, program)
		case "arm64":
			mainJob(t, "qemu-aarch64", program)
		}
	}
}

// The tree is served as a local git repository, so the go command packs and checks it as it would a published one.
func TestIntegrationInstallsAndImportsFromAGitURL(t *testing.T) {
	repository, bin := t.TempDir(), t.TempDir()
	git := []string{"--git-dir", repository, "--work-tree", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid"}
	outside(t, 0, "git", "init", "-q", "--bare", repository)
	for _, line := range []string{"add -A", "commit -q -m tree", "tag v0.1.0"} {
		outside(t, 0, "git", append(git, strings.Fields(line)...)...)
	}
	env := strings.Fields(outside(t, 0, "go", "env", "GOMODCACHE", "GOPROXY"))
	for key, value := range map[string]string{
		"GOBIN": bin, "GOMODCACHE": t.TempDir(), "GOPROXY": "file://" + env[0] + "/cache/download," + env[1],
		"GOPRIVATE": modulePath, "GOSUMDB": "off", "GOFLAGS": "-modcacherw -trimpath", "CGO_ENABLED": "0",
		"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0": "https://" + modulePath,
	} {
		t.Setenv(key, value)
	}
	t.Chdir(t.TempDir())
	outside(t, 0, "go", "install", modulePath+"/cmd/keldysh@v0.1.0")
	if text := outside(t, 0, filepath.Join(bin, "keldysh"), "--version"); !strings.Contains(text, "v0.1.0") {
		t.Errorf("the version is %q", text)
	}
	mainJob(t, filepath.Join(bin, "keldysh"))

	t.Chdir(t.TempDir())
	outside(t, 0, "go", "mod", "init", "example.invalid/mine")
	for _, name := range []string{"kadanoffbaym", "kadanoffbaym/selfenergy", "vxc"} {
		if err := os.MkdirAll(name, 0o777); err != nil {
			t.Fatal(err)
		}
		outside(t, 0, "cp", filepath.Join(checkout, name, "example_test.go"), name)
	}
	outside(t, 0, "go", "get", modulePath+"/cmd/keldysh@v0.1.0")
	if text := outside(t, 0, "go", "test", "-v", "./..."); strings.Count(text, "--- PASS: Example") != 3 {
		t.Error(text)
	}
}

func TestIntegrationShellsComplete(t *testing.T) {
	t.Setenv("PATH", filepath.Dir(build(t, ""))+":"+os.Getenv("PATH"))
	t.Setenv("HOME", t.TempDir())
	for line, want := range map[string]string{"swe": "sweep", "run x.toml --dry": "--dry-run", "init hubbard-q": "hubbard-quench"} {
		words := "COMP_WORDS=(keldysh " + line + "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _keldysh; echo ${COMPREPLY[@]}"
		for shell, script := range map[string]string{
			"bash": "source <(keldysh completion bash); " + words,
			"zsh":  "source <(keldysh completion zsh); setopt ksh_arrays; " + words, // as bashcompinit calls it
			"fish": "keldysh completion fish | source; complete -C 'keldysh " + line + "'",
		} {
			if got := outside(t, 0, shell, "-c", script); !strings.Contains(got, want) || shell == "bash" && got != want+"\n" {
				t.Errorf("%s completes %q to %q", shell, line, got)
			}
		}
	}
}
