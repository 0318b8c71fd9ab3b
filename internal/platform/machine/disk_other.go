//go:build !linux && !darwin

package machine

import "math"

// FreeDisk is not known on this system.
func FreeDisk(string) float64 { return math.Inf(1) }
