package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/examples"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestEveryExampleIsBuiltInAndDescribed(t *testing.T) {
	stdout, _ := keldysh(t, 0, []string{"init", "--json"})
	var list map[string]string
	if err := json.Unmarshal([]byte(stdout), &list); err != nil {
		t.Fatal(err)
	}
	for _, entry := range Must(os.ReadDir(filepath.Dir(example))) {
		if _, err := examples.Files.ReadFile(entry.Name()); err != nil && entry.Name() != "examples.go" {
			t.Error(err)
		}
		if name, ok := strings.CutSuffix(entry.Name(), ".toml"); ok && (len(list[name]) < 20 || strings.ContainsAny(list[name], "#\n")) {
			t.Errorf("%s is described as %q", name, list[name])
		}
	}
}

func TestInitOverwritesNothingWithoutForce(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("pulse.csv", []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	keldysh(t, 2, []string{"init", "tabulated-pulse"}, "pulse.csv: exists")
	if len(Must(os.ReadDir("."))) != 1 || read("", "pulse.csv") != "mine" {
		t.Error("a refusal changed the folder")
	}
	keldysh(t, 0, []string{"init", "tabulated-pulse.toml", "-o", "new/my pulse.toml"}, "keldysh run 'new/my pulse.toml'")
	keldysh(t, 0, []string{"run", "--dry-run", "new/my pulse.toml"})
	keldysh(t, 0, []string{"init", "tabulated-pulse", "-o", "new"}, filepath.Join("new", "tabulated-pulse.toml"))
	keldysh(t, 0, []string{"init", "tabulated-pulse", "--force"})
	if read("", "pulse.csv") != read("new", "pulse.csv") {
		t.Error("--force kept the old table")
	}
	keldysh(t, 0, []string{"init", "tabulated-pulse", "-o", "-"}, "[[drive]]", "also needs pulse.csv")
	keldysh(t, 2, []string{"init", "tabulated-pulse", "-o", "pulse.csv", "--force"}, "a file that this example reads")
	keldysh(t, 2, []string{"init", "hubard-quench"}, `did you mean "hubbard-quench"`)
}

func TestEveryCommandHasHelpWithAnExampleAndIsInTheManual(t *testing.T) {
	manual := ""
	for _, page := range Must(filepath.Glob("../../docs/*.md")) {
		manual += read("", page)
	}
	for _, command := range commands() {
		keldysh(t, 0, []string{command.Name, "--help"}, "Example: ", "keldysh "+command.Name)
		keldysh(t, 0, []string{"help", command.Name}, command.Usage)
		if !strings.Contains(read("../../docs", "commands.md"), "`keldysh "+command.Name) {
			t.Errorf("the list of commands lacks %s", command.Name)
		}
		for _, flag := range command.Flags {
			if !strings.Contains(manual, "--"+flag.Names()[0]) && flag.Names()[0] != "output" {
				t.Errorf("the manual lacks --%s of %s", flag.Names()[0], command.Name)
			}
		}
	}
	keldysh(t, 0, []string{"--version"}, "keldysh version ")
	keldysh(t, 2, []string{"completion", "bsah"}, "bash")
}
