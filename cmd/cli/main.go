// Package cli is the command keldysh, for programs that extend it.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/mpi"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitBadInput    = 2
	exitViolation   = 3
	exitInterrupted = 75
)

// exitStatus is an outcome that has been explained already.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// Main runs the command line of the process, and exits. Every command knows the extensions.
func Main(extensions ...Extension) {
	for _, e := range extensions {
		e.register()
	}
	if os.Getenv("GOGC") == "" { // the default would let garbage grow as large as the history
		debug.SetGCPercent(8)
	}
	ctx, stop := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, stopSignals...)
	ignoreBrokenPipes()
	askForCPUWarning()
	go func() {
		// Batch systems repeat their signals, so only a second Ctrl-C ends the process at once.
		for s := range signals {
			stop()
			if s == os.Interrupt {
				signal.Reset(os.Interrupt)
			}
		}
	}()
	os.Exit(executeOnRanks(ctx))
}

// worldKey finds the mpi.World in a command's context, and shareKey its cluster.Share.
type (
	worldKey struct{}
	shareKey struct{}
)

// executeOnRanks leaves the command to rank 0, if there are several. The others do what it calls for.
func executeOnRanks(ctx context.Context) int {
	world, err := mpi.Join()
	if err != nil {
		return report(os.Stderr, err)
	}
	if world != nil {
		defer world.Close()
		share := cluster.Survey(world)
		if world.Rank() > 0 {
			return report(os.Stderr, cluster.Follow(world))
		}
		ctx = context.WithValue(context.WithValue(ctx, worldKey{}, world), shareKey{}, share)
	}
	status := execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
	if world != nil {
		cluster.Dismiss(world)
	}
	return status
}

func commands() []*cli.Command {
	return []*cli.Command{
		initCommand(),
		runCommand(),
		resumeCommand(),
		checkCommand(),
		equilibriumCommand(),
		steadyCommand(),
		bandsCommand(),
		gapCommand(),
		sweepCommand(),
		compareCommand(),
		reportCommand(),
		exportCommand(),
		spectrumCommand(),
		arpesCommand(),
		occupationsCommand(),
		harmonicsCommand(),
		responseCommand(),
		plotCommand(),
		fitCommand(),
		fourierCommand(),
		analyseCommand(),
		convergeCommand(),
		completionCommand(),
	}
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return report(stderr, runApp(ctx, newApp(stdout, stderr), args))
}

func newApp(stdout, stderr io.Writer) *cli.App {
	return &cli.App{
		Name: "keldysh", Usage: "propagate nonequilibrium Green functions of driven electron systems", Version: output.Version(),
		Description: "To begin: keldysh init hubbard-quench && keldysh run hubbard-quench.toml",
		Commands:    commands(), OnUsageError: usageError,
		Writer: stdout, ErrWriter: stderr, DisableSliceFlagSeparator: true, ExitErrHandler: func(*cli.Context, error) {},
	}
}

func runApp(ctx context.Context, app *cli.App, args []string) error {
	args, err := flagsFirst(app, args)
	if err != nil {
		return err
	}
	for _, command := range app.Commands {
		command.OnUsageError, command.HideHelpCommand, command.Before = usageError, true, warnOfIdleRanks
	}
	return app.RunContext(ctx, append([]string{app.Name}, args...))
}

// report turns an outcome into an exit status.
func report(stderr io.Writer, err error) int {
	var status exitStatus
	if err == nil || errors.As(err, &status) {
		return int(status)
	}
	say(stderr, "keldysh: %v", err)
	var unknownTopic cli.ExitCoder
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) || errors.As(err, &unknownTopic) {
		return exitBadInput
	}
	return exitFailure
}

// say writes a line of progress or warning. If standard error is gone, the run goes on.
func say(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format+"\n", args...) }

// show writes a result to standard output, for people or, with --json, for scripts.
func show(c *cli.Context, text string, value any) error {
	if result, wanted := c.Context.Value(resultKey{}).(*any); wanted {
		*result = value
	}
	if c.Bool("json") {
		encoder := json.NewEncoder(c.App.Writer)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	_, err := io.WriteString(c.App.Writer, text)
	return err
}
