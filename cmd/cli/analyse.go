package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func commandFlag(usage string) cli.Flag {
	return &cli.StringSliceFlag{Name: "command", Usage: usage + ", as `TEXT` without its file or folder: \"fit mean current_x\""}
}

func analyseCommand() *cli.Command {
	return &cli.Command{
		Name: "analyse", Aliases: []string{"analyze"}, ArgsUsage: "DIR", Usage: "carry out the commands of [analysis] again, for a run or for each point of a sweep",
		Description: "Example: keldysh analyse damped-bloch-sweep --command \"fit mean current_x\"",
		Flags:       []cli.Flag{commandFlag("carry out this command instead"), threadsFlag(), jsonFlag(), quietFlag()},
		Action:      analyseFolder,
	}
}

// plan is the commands that follow a run, and a sweep.
type plan struct {
	each, whole []followup.Command
	vary        []string
}

// readPlan returns the plan of a run file.
func readPlan(c *cli.Context, path string, assignments []string) (plan, error) {
	tables, err := runfile.LoadFollowups(path, assignments)
	if err != nil {
		return plan{}, err
	}
	return newPlan(c, tables)
}

// storedPlan is that of the run in a folder. It is empty if the folder was moved while its run went on, or has lost its run file.
func storedPlan(c *cli.Context, dir string) (plan, error) {
	tables, err := runfile.LoadFollowups(filepath.Join(dir, output.RunFile), nil)
	if err != nil {
		tables = runfile.Followups{}
	}
	return newPlan(c, tables)
}

// newPlan makes sure that the commands of the tables, and their flags, exist.
func newPlan(c *cli.Context, tables runfile.Followups) (p plan, err error) {
	if tables.Commands != nil {
		p.each, err = parseCommands(c, tables.Place("analysis", "commands"), tables.Commands)
	}
	if err == nil && tables.SweepCommands != nil {
		p.whole, err = parseCommands(c, tables.Place("sweep", "commands"), tables.SweepCommands)
	}
	for _, command := range p.whole {
		if !slices.Contains([]string{"plot", "fit", "report"}, command.Name) {
			err = cmp.Or(err, command.Errorf("does not take the folder of a sweep, as plot, fit and report do; list it in [analysis], for each point"))
		}
	}
	p.vary = tables.Vary
	return p, err
}

func parseCommands(c *cli.Context, place string, texts []string) ([]followup.Command, error) {
	commands, err := followup.Parse(place, texts)
	for i := 0; err == nil && i < len(commands); i++ {
		ctx := context.WithValue(c.Context, vettingKey{}, true)
		err = caller{io.Discard, io.Discard, 0}.call(ctx, commands[i], commands[i].Line("FILE", nil, "DIR"), &followup.Results{})
	}
	return commands, err
}

// In a command's context, vettingKey says that it is only to check its flags, and resultKey finds where to leave what it shows.
type (
	vettingKey struct{}
	resultKey  struct{}
)

func vetting(c *cli.Context) bool { return c.Context.Value(vettingKey{}) != nil }

// caller carries out commands within this process.
type caller struct {
	stdout, stderr io.Writer
	threads        int // 0 leaves them to the command
}

// callerOf shows the results of commands as its own command would.
func callerOf(c *cli.Context) caller {
	k := caller{c.App.Writer, c.App.ErrWriter, c.Int("threads")}
	if c.Bool("quiet") || c.Bool("json") {
		k.stdout = io.Discard
	}
	return k
}

// forPoint shows only warnings, and says whose they are.
func (k caller) forPoint(label string) caller {
	return caller{io.Discard, labelled{k.stderr, label}, k.threads}
}

type labelled struct {
	io.Writer
	label string
}

func (l labelled) Write(line []byte) (int, error) {
	if warning, is := strings.CutPrefix(string(line), "warning: "); is {
		say(l.Writer, "warning: %s: %s", l.label, strings.TrimSuffix(warning, "\n"))
	}
	return len(line), nil
}

func (k caller) call(ctx context.Context, command followup.Command, line []string, results *followup.Results) error {
	app := newApp(k.stdout, k.stderr)
	app.HideHelp, app.HideVersion = true, true // their flags are shared by all goroutines
	own := app.Command(command.Name)
	own.HideHelp = true
	takes := func(name string) bool {
		return slices.ContainsFunc(own.Flags, func(f cli.Flag) bool { return f.Names()[0] == name })
	}
	if k.threads > 0 && takes("threads") {
		line = slices.Insert(line, 1, fmt.Sprint("--threads=", k.threads))
	}
	if k.stdout == io.Discard && takes("quiet") {
		line = slices.Insert(line, 1, "--quiet")
	}
	if ctx.Value(vettingKey{}) != nil && !slices.Contains(vetsItself, command.Name) {
		own.Action = func(c *cli.Context) error { return cmp.Or(arguments(c, 1), vetLists(c)) }
	}
	var shown any
	err := runApp(context.WithValue(context.WithValue(ctx, resultKey{}, &shown), worldKey{}, nil), app, line)
	bad, status := (*textfile.Error)(nil), exitStatus(0)
	switch {
	case errors.As(err, &bad):
		return command.Errorf("%v", err)
	case errors.As(err, &status):
		return fmt.Errorf("`%s` ends with exit status %d", textfile.Clip(command.Text), int(status))
	case err != nil:
		return fmt.Errorf("`%s`: %w", textfile.Clip(command.Text), err)
	}
	return results.Add(command, shown)
}

// vetsItself are the commands that heed vetting.
var vetsItself = []string{"plot", "fit", "fourier", "harmonics", "arpes", "occupations"}

func vetLists(c *cli.Context) error {
	n := numbers{Context: c}
	n.list("probe-time")
	return n.err
}

// analyse carries out commands for the run in a folder, and keeps their results there. Unless it is to do all again, it leaves out those that
// have been done for the run as it stands. One that fails does not stop the others.
func (k caller) analyse(ctx context.Context, dir string, commands []followup.Command, again bool) (*followup.Results, error) {
	results, changed := followup.Read(dir), false
	var failures []error
	for _, command := range commands {
		if !again && results.Has(command) || ctx.Err() != nil {
			continue
		}
		say(k.stdout, "\n== %s", command.Text)
		changed, failures = true, append(failures, k.call(ctx, command, command.Line(filepath.Join(dir, output.RunFile), nil, dir), results))
	}
	if changed {
		failures = append(failures, results.Write(dir))
	}
	return results, errors.Join(append(failures, explainInterrupt(ctx.Err()))...)
}

// followRun carries out the commands of a run that has reached its end.
func followRun(c *cli.Context, dir string) error {
	p, err := storedPlan(c, dir)
	if err == nil && p.each != nil {
		_, err = callerOf(c).analyse(c.Context, dir, p.each, false)
	}
	if err != nil {
		return fmt.Errorf("%w\n(the run itself is finished; `keldysh analyse %s` repeats the commands of its %s)", err, shellWord(dir), output.RunFile)
	}
	return nil
}

func analyseFolder(c *cli.Context) error {
	dir, errArgument := argument(c)
	_, bar, errOptions := jobOptions(c)
	commands, err := parseCommands(c, "--command", c.StringSlice("command"))
	if err := cmp.Or(errArgument, errOptions, err); err != nil {
		return err
	}
	if series.IsSweep(dir) {
		s, err := sweep.Open(dir)
		if err != nil {
			return err
		}
		s.WarnWith(bar.warn)
		return cmp.Or(followSweep(c, s, commands, commands == nil), s.Close())
	}
	if err := output.RequireRun(dir); err != nil {
		return err
	}
	if commands == nil {
		p, err := readPlan(c, filepath.Join(dir, output.RunFile), nil)
		if err == nil && p.each == nil {
			err = textfile.Errorf(dir, "its %s has no [analysis]; add one, or give --command", output.RunFile)
		}
		if err != nil {
			return err
		}
		commands = p.each
	}
	results, err := callerOf(c).analyse(c.Context, dir, commands, true)
	return cmp.Or(err, show(c, "", results))
}
