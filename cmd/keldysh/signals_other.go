//go:build !unix

package main

import "os"

var stopSignals = []os.Signal{os.Interrupt}

func ignoreBrokenPipes() {}

func askForCPUWarning() {}

func launcherWarnings() <-chan os.Signal { return make(chan os.Signal) }
