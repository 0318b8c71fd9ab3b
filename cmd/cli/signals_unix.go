//go:build unix

package cli

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
)

// stopSignals make a run finish its step, checkpoint, and exit.
var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGXCPU}

// ignoreBrokenPipes keeps a run alive when the reader of its progress goes away.
func ignoreBrokenPipes() { signal.Ignore(syscall.SIGPIPE) }

// askForCPUWarning lowers the soft limit on CPU time where it equals the hard one, as after `ulimit -t`.
// The process then gets SIGXCPU some time before it is killed.
func askForCPUWarning() {
	const never = 1 << 40 // seconds; the systems spell "unlimited" differently
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_CPU, &limit) != nil || limit.Cur != limit.Max || limit.Max < 2 || limit.Max > never {
		return
	}
	for range runtime.GOMAXPROCS(0) { // a minute for each thread, or a tenth of the time
		limit.Cur -= min(limit.Cur, 60)
	}
	limit.Cur = max(limit.Cur, limit.Max-max(1, limit.Max/10))
	_ = syscall.Setrlimit(syscall.RLIMIT_CPU, &limit) // a process may always lower its limits
}

// launcherWarnings receives SIGCONT, which Open MPI sends a second ahead of SIGTERM.
func launcherWarnings() <-chan os.Signal {
	warnings := make(chan os.Signal, 1)
	signal.Notify(warnings, syscall.SIGCONT)
	return warnings
}
