//go:build !linux && !darwin

package machine

func adviseLargePages([]complex128) {}

// Memory is not known on this system. The value refuses only what no machine holds.
func Memory() float64 { return 1 << 44 }
