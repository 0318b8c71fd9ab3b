package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/examples"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name: "init", ArgsUsage: "[EXAMPLE]", Usage: "list the built-in examples, or write one to start from",
		Description: "Example: keldysh init hubbard-quench",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the run file to `FILE`, or into that folder; - prints it", DefaultText: "EXAMPLE.toml"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite files that differ"},
			jsonFlag(),
		},
		Action: func(c *cli.Context) error {
			if c.NArg() == 0 {
				return listExamples(c)
			}
			return writeExample(c)
		},
	}
}

// builtIn returns a file of the examples, or nil.
func builtIn(name string) []byte {
	data, _ := examples.Files.ReadFile(name)
	return data
}

func exampleNames() []string {
	names, _ := fs.Glob(examples.Files, "*.toml") // the pattern is well formed
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".toml")
	}
	slices.Sort(names)
	return names
}

var (
	firstSentence = regexp.MustCompile(`(?s)^# (.*?)\.\s`)
	quotedWord    = regexp.MustCompile(`"[^"\s]+"`)
)

// listExamples describes each by the first sentence of its comment.
func listExamples(c *cli.Context) error {
	var text strings.Builder
	list := map[string]string{}
	for _, name := range exampleNames() {
		if match := firstSentence.FindSubmatch(builtIn(name + ".toml")); match != nil {
			list[name] = strings.ReplaceAll(string(match[1]), "\n#", "")
		}
		fmt.Fprintf(&text, "%-22s %s\n", name, list[name])
	}
	return show(c, text.String()+"\nto write one: keldysh init hubbard-quench\n", list)
}

// writeExample writes a run file and, beside it, the files that it names.
func writeExample(c *cli.Context) error {
	name, err := argument(c)
	if err != nil {
		return err
	}
	name = strings.TrimSuffix(name, ".toml")
	text := builtIn(name + ".toml")
	if text == nil {
		return textfile.Errorf("", "unknown example %q%s", textfile.Clip(name), textfile.Suggest(name, exampleNames()))
	}
	path := cmp.Or(c.String("output"), ".")
	if info, err := os.Stat(path); err == nil && info.IsDir() || os.IsPathSeparator(path[len(path)-1]) {
		path = filepath.Join(path, name+".toml")
	}
	files := map[string][]byte{}
	for _, word := range quotedWord.FindAllString(string(text), -1) {
		if input := strings.Trim(word, `"`); builtIn(input) != nil {
			files[filepath.Join(filepath.Dir(path), input)] = builtIn(input)
		}
	}
	if path == "-" {
		if len(files) > 0 {
			say(c.App.ErrWriter, "warning: this example also needs %s, which `keldysh init %s` writes", strings.Join(slices.Sorted(maps.Keys(files)), " and "), name)
		}
		return show(c, string(text), string(text))
	}
	if files[filepath.Clean(path)] != nil {
		return textfile.Errorf("--output", "%s is the name of a file that this example reads", path)
	}
	files[path] = text
	written := slices.Sorted(maps.Keys(files))
	if err := writeAll(written, files, c.Bool("force")); err != nil {
		return err
	}
	next := "run"
	if match := suggestedCommand.FindSubmatch(text); match != nil {
		next = string(match[1])
	} else if bytes.Contains(text, []byte("\n[sweep]\n")) {
		next = "sweep"
	}
	return show(c, fmt.Sprintf("wrote %s; next:\n  keldysh %s %s\n", strings.Join(written, ", "), next, shellWord(path)), map[string][]string{"files": written})
}

// suggestedCommand finds the command that the comment of an example gives, where that is not run.
var suggestedCommand = regexp.MustCompile(`(?m)^#.*keldysh (equilibrium|gap|response) `)

// writeAll writes none of the files if that would lose the content of one.
func writeAll(paths []string, files map[string][]byte, force bool) error {
	var needed []string
	for _, path := range paths {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			needed = append(needed, path)
			continue
		}
		old, err := os.ReadFile(path)
		switch {
		case err != nil && !errors.Is(err, fs.ErrNotExist): // which is a link that leads nowhere
			return err
		case bytes.Equal(old, files[path]):
		case !force:
			return textfile.Errorf(path, "exists with other content; choose another place with -o, or overwrite it with --force")
		default:
			needed = append(needed, path)
		}
	}
	for _, path := range needed {
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := durable.WriteFile(path, files[path]); err != nil {
			return err
		}
	}
	return nil
}
