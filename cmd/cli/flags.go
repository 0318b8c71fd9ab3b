package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/mpi"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

const maxThreads = 1024

func setFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "set", Usage: "override a key of the run file, as `KEY=VALUE`: model.U=2, drive.1.value=0.5"}
}

func threadsFlag() cli.Flag {
	return &cli.IntFlag{Name: "threads", Usage: "use `N` cores; the results do not depend on it", DefaultText: "all"}
}

func jsonFlag() cli.Flag { return &cli.BoolFlag{Name: "json", Usage: "print the result as JSON"} }

// steppingFlags are the flags of run and resume.
func steppingFlags() []cli.Flag {
	return []cli.Flag{
		setFlag(), threadsFlag(), jsonFlag(),
		&cli.DurationFlag{Name: "max-wall", Usage: "checkpoint and exit 75 before `DURATION` (90m, 2h) has passed", DefaultText: "no limit"},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "print only warnings and errors"},
	}
}

func usageError(c *cli.Context, err error, _ bool) error {
	if strings.Contains(err.Error(), "for flag -max-wall") {
		return textfile.Errorf("--max-wall", "write a duration with its units, such as 90m, 2h or 1h30m")
	}
	return textfile.Errorf("", "%v; see `%s --help`", err, c.Command.HelpName)
}

// flagsFirst moves a command's flags before its other arguments, where the parser wants them,
// and catches misspelt commands and flags.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) == 0 || strings.HasPrefix(args[0], "-") || args[0] == "help" {
		return args, nil
	}
	command := app.Command(args[0])
	if command == nil {
		var names []string
		for _, c := range app.Commands {
			names = append(names, c.Name)
		}
		return nil, textfile.Errorf("", "unknown command %q%s", textfile.Clip(args[0]), textfile.Suggest(args[0], names))
	}
	known, byName := []string{"help", "h"}, map[string]cli.Flag{}
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			known, byName[name] = append(known, name), flag
		}
	}
	flags, rest := args[:1:1], []string(nil)
	for i := 1; i < len(args); i++ {
		written, value, hasValue := strings.Cut(args[i], "=")
		name := strings.TrimLeft(written, "-")
		_, isSwitch := byName[name].(*cli.BoolFlag)
		switch {
		case args[i] == "--":
			rest, i = append(rest, args[i+1:]...), len(args)
		case len(args[i]) < 2 || args[i][0] != '-':
			rest = append(rest, args[i])
		case !slices.Contains(known, name):
			return nil, textfile.Errorf("", "unknown flag %s%s", textfile.Clip(args[i]), textfile.Suggest(name, known))
		case name == "help" || name == "h": // the parser would take any other argument for a topic
			return []string{args[0], "--help"}, nil
		case isSwitch:
			flags = append(flags, args[i])
		case !hasValue && i+1 == len(args):
			return nil, textfile.Errorf(args[i], "needs a value")
		case !hasValue:
			flags, i = append(flags, written, decimal(byName[name], args[i+1])), i+1
		default:
			flags = append(flags, written, decimal(byName[name], value))
		}
	}
	return slices.Concat(flags, []string{"--"}, rest), nil
}

// decimal takes the leading zeros off the value of an integer flag, which the parser would read as octal.
func decimal(flag cli.Flag, value string) string {
	_, isInteger := flag.(*cli.IntFlag)
	n, err := strconv.Atoi(strings.ReplaceAll(strings.TrimSpace(value), "_", ""))
	if !isInteger || err != nil {
		return value
	}
	return strconv.Itoa(n)
}

// argument returns a command's only argument.
func argument(c *cli.Context) (string, error) {
	if c.NArg() != 1 || c.Args().First() == "" {
		return "", textfile.Errorf("", "%s takes one %s, but got %d; see `%s --help`", c.Command.Name, c.Command.ArgsUsage, c.NArg(), c.Command.HelpName)
	}
	return c.Args().First(), nil
}

// jobOptions reads the flags that a command has, and sends warnings past the progress bar.
func jobOptions(c *cli.Context) (job.Options, *progress, error) {
	p := newProgress(c.App.ErrWriter)
	o := job.Options{Threads: c.Int("threads"), Warn: p.warn}
	if !c.Bool("quiet") {
		o.Progress = p.update
	}
	if c.IsSet("threads") && (o.Threads < 1 || o.Threads > maxThreads) {
		return o, p, textfile.Errorf("--threads", "%d is not between 1 and %d", o.Threads, maxThreads)
	}
	fitToMachine(c, &o)
	if c.IsSet("max-wall") {
		if c.Duration("max-wall") <= 0 {
			return o, p, textfile.Errorf("--max-wall", "must be longer than 0, such as 2h")
		}
		o.Deadline = time.Now().Add(c.Duration("max-wall"))
	}
	return o, p, nil
}

// fitToMachine cuts the threads to the cores, since any more would only spin, and tells a job of the other ranks.
func fitToMachine(c *cli.Context, o *job.Options) {
	cores := machine.CountCores()
	if share, ok := c.Context.Value(shareKey{}).(cluster.Share); ok && sharesWork(c) {
		cores, o.RankMemory = share.Cores, &share.Memory
	}
	if o.Threads > cores.Usable && cores.Cut != "" && !c.Bool("slurm") {
		o.Cut = fmt.Sprintf("--threads %d is cut to %d for this process: %s", o.Threads, cores.Usable, cores.Cut)
		o.Warn(o.Cut)
	}
	if o.Threads == 0 || o.Threads > cores.Usable {
		o.Threads = cores.Usable
	}
	if mpi.Hasty() {
		o.Doomed = launcherWarnings()
	}
}

// sharesWork reports whether a command can use several ranks.
func sharesWork(c *cli.Context) bool { return c.Command.Name == "run" || c.Command.Name == "resume" }

func warnOfIdleRanks(c *cli.Context) error {
	if worldOf(c) != nil && !sharesWork(c) {
		say(c.App.ErrWriter, "warning: only run and resume share work among ranks, so %s uses the first rank alone; start it as one process", c.Command.Name)
	}
	return nil
}

// worldOf returns the ranks that this process leads, or nil.
func worldOf(c *cli.Context) mpi.World {
	world, _ := c.Context.Value(worldKey{}).(mpi.World)
	return world
}
