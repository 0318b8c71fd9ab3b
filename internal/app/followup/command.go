// Package followup reads the commands that a run file names, and keeps their results beside the run.
package followup

import (
	"slices"
	"strings"
	"unicode"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Command is a command line without the name of the program, its file or folder, and -o.
type Command struct {
	Text  string
	Place string // where it is written
	Name  string
	Words []string // that follow
}

// The commands that take a run file, and so need no run; those of them that write a folder; and those that take a folder.
var (
	ofFile   = []string{"response", "steady", "bands", "equilibrium", "gap", "converge"}
	writers  = ofFile[:3]
	ofFolder = []string{"spectrum", "arpes", "occupations", "harmonics", "fourier", "fit", "plot", "report", "export", "check"}
)

// Parse splits each text as a shell would, but expands nothing. A run file may come from anyone, so no command can choose where it writes.
func Parse(place string, texts []string) (commands []Command, _ error) {
	for _, text := range texts {
		c := Command{Text: text, Place: place}
		words, closed := split(text)
		if len(words) > 0 && words[0] == "keldysh" {
			words = words[1:]
		}
		if !closed || len(words) == 0 {
			return nil, c.Errorf("is empty, or its quotes do not pair up")
		}
		c.Name, c.Words = words[0], words[1:]
		if known := slices.Concat(ofFolder, ofFile); !slices.Contains(known, c.Name) {
			return nil, c.Errorf("is no analysis%s", textfile.Suggest(c.Name, known))
		}
		if slices.ContainsFunc(c.Words, isFlag("o", "output", "h", "help")) {
			return nil, c.Errorf("writes into the folder of its run, so it takes neither -o nor --help")
		}
		commands = append(commands, c)
	}
	return commands, nil
}

func isFlag(names ...string) func(word string) bool {
	return func(word string) bool {
		name, _, _ := strings.Cut(strings.TrimLeft(word, "-"), "=")
		return strings.HasPrefix(word, "-") && slices.Contains(names, name)
	}
}

func split(text string) (words []string, closed bool) {
	var word []rune
	var quote rune
	for _, c := range text + " " {
		switch {
		case c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, word = c, append([]rune{}, word...)
		case quote != 0 || !unicode.IsSpace(c):
			word = append(word, c)
		case word != nil:
			words, word = append(words, string(word)), nil
		}
	}
	return words, quote == 0
}

// Errorf is bad input about the command.
func (c Command) Errorf(format string, args ...any) error {
	return textfile.Errorf(c.Place+": `"+textfile.Clip(c.Text)+"`", format, args...)
}

// NeedsRun reports whether the command reads the folder of a run.
func (c Command) NeedsRun() bool { return slices.Contains(ofFolder, c.Name) }

// Line returns the arguments for a run file, with assignments, and for its folder.
func (c Command) Line(file string, assignments []string, dir string) []string {
	plain := func(path string) string {
		if strings.HasPrefix(path, "-") {
			return "./" + path
		}
		return path
	}
	if c.NeedsRun() {
		return slices.Concat([]string{c.Name, plain(dir)}, c.Words)
	}
	line := []string{c.Name, plain(file)}
	for _, assignment := range assignments {
		line = append(line, "--set", assignment)
	}
	if slices.Contains(writers, c.Name) {
		line = append(line, "--output", dir)
	}
	return append(line, c.Words...)
}
