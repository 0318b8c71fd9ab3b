package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/sweep"
)

func TestHelpIsHeededAfterAnyArgument(t *testing.T) {
	for _, command := range commands() {
		want, _ := keldysh(t, 0, []string{command.Name, "--help"}, command.Usage)
		for _, args := range [][]string{{"a.toml", "--help"}, {"-h", "a.toml"}} {
			if got, _ := keldysh(t, 0, append([]string{command.Name}, args...)); got != want {
				t.Errorf("%s %q prints\n%s", command.Name, args, got)
			}
		}
	}
}

func TestEveryIntegerFlagIsDecimal(t *testing.T) {
	for _, command := range commands() {
		for _, flag := range command.Flags {
			if _, isInteger := flag.(*cli.IntFlag); !isInteger {
				continue
			}
			name, got := flag.Names()[0], 0
			app := &cli.App{Commands: []*cli.Command{{Name: command.Name, Flags: command.Flags, Action: func(c *cli.Context) error { got = c.Int(name); return nil }}}}
			for text, want := range map[string]int{" 0100": 100, "=010": 10, " 08": 8} {
				args, err := flagsFirst(app, strings.Fields(command.Name+" a --"+name+text))
				if err == nil {
					err = app.Run(append([]string{"keldysh"}, args...))
				}
				if err != nil || got != want {
					t.Errorf("%s --%s%s is %d (%v)", command.Name, name, text, got, err)
				}
			}
		}
	}
	keldysh(t, 0, short(t.TempDir(), "--dry-run", "--json", "--set", "model.sites=010"), `"sites": 10,`)
	keldysh(t, 2, short(t.TempDir(), "--max-wall", "90"), "such as 90m")
}

func TestAJobArrayCanBeMadeSmaller(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "scan")
	keldysh(t, 0, []string{"sweep", example, "-o", dir, "--vary", "model.sites=08:012", "--slurm", "--array-size", "2"}, "an array of 2 tasks")
	if script := read(dir, sweep.ScriptFile); !strings.Contains(script, "--array=1-2\n") || !strings.Contains(script, "points=(1,3,5 2,4)") {
		t.Error(script)
	}
	keldysh(t, 2, []string{"sweep", dir, "--array-size", "2"}, "needs --slurm")
}
