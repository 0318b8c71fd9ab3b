package cli

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name: "run", ArgsUsage: "FILE", Usage: "propagate the system of a run file",
		Description: "Example: keldysh run examples/hubbard-quench.toml --set model.U=2 -o quench-U2",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "named after FILE"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite a run in that folder"},
			&cli.BoolFlag{Name: "dry-run", Usage: "check the input, and print the memory, disk and time to expect"},
		}, steppingFlags()...),
		Action: run,
	}
}

func run(c *cli.Context) error {
	path, err := argument(c)
	if err != nil {
		return err
	}
	options, bar, err := jobOptions(c)
	if err != nil {
		return err
	}
	options.World = worldOf(c)
	if _, err := readPlan(c, path, c.StringSlice("set")); err != nil {
		return err
	}
	j, err := loadJob(c, path, options)
	if err != nil {
		return err
	}
	if c.Bool("dry-run") {
		estimate := j.Estimate()
		return cmp.Or(show(c, estimate.String(), estimate), j.Vet())
	}
	dir := cmp.Or(c.String("output"), defaultFolder(path))
	summary, err := j.Run(c.Context, dir, c.Bool("force"))
	bar.clear()
	return conclude(c, dir, summary, err)
}

// loadJob reads a run file, and chooses its step if it has a tolerance instead.
func loadJob(c *cli.Context, path string, options job.Options) (*job.Job, error) {
	j, err := job.Open(c.Context, func(more ...string) (*runfile.File, error) {
		return runfile.Load(path, slices.Concat(c.StringSlice("set"), more))
	}, options)
	if err == nil && j.Chosen != "" && !c.Bool("quiet") {
		say(c.App.ErrWriter, "%s", j.Chosen)
	}
	return j, explainInterrupt(err)
}

// defaultFolder is the file's name without its extension, in the working directory.
func defaultFolder(path string) string {
	name := filepath.Base(path)
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != name && strings.Trim(stem, ".") != "" {
		return stem
	}
	return name + "-run"
}

// conclude prints the outcome of run or resume, and turns it into the exit status.
func conclude(c *cli.Context, dir string, s *output.Summary, err error) error {
	if s == nil {
		return err
	}
	if c.Bool("json") || !c.Bool("quiet") && (s.Equilibrium != nil || s.Files != nil) {
		err = cmp.Or(err, show(c, s.String()+"\nresults are in "+dir+"\n", s))
	}
	switch {
	case err != nil:
		return err
	case s.Status == output.Interrupted:
		say(c.App.ErrWriter, "stopped at step %d of %d; to continue:\n  keldysh resume %s", s.Steps, s.PlannedSteps, shellWord(dir))
		return exitStatus(exitInterrupted)
	}
	if err := verdict(c, s); err != nil {
		return err
	}
	return followRun(c, dir)
}

// verdict names the laws that a run broke, if any.
func verdict(c *cli.Context, s *output.Summary) error {
	violations := s.Violations()
	for _, text := range violations {
		say(c.App.ErrWriter, "keldysh: %s", text)
	}
	if violations != nil {
		return exitStatus(exitViolation)
	}
	return nil
}

var plainWord = regexp.MustCompile(`^[\w./=+,@-]+$`)

// shellWord makes a path safe to paste into a shell.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
