//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// stopSignals make a run finish its step, checkpoint, and exit.
var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGUSR1}

// ignoreBrokenPipes keeps a run alive when the reader of its progress goes away.
func ignoreBrokenPipes() { signal.Ignore(syscall.SIGPIPE) }
