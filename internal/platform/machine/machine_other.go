//go:build !linux && !darwin

package machine

import "runtime"

func adviseLargePages([]complex128) {}

// Shared is not known on this system. The value refuses only what no machine holds.
func Shared() Limit { return Limit{Bytes: 1 << 44} }

// Private has no limit on this system.
func Private() Limit { return unlimited }

func onlineCores() int { return runtime.NumCPU() }

// Affinity is the same for every process on this system.
func Affinity() string { return "" }
