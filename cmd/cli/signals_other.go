//go:build !unix

package cli

import "os"

var stopSignals = []os.Signal{os.Interrupt}

func ignoreBrokenPipes() {}

func askForCPUWarning() {}

func launcherWarnings() <-chan os.Signal { return make(chan os.Signal) }
