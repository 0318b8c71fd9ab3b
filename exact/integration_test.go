//go:build integration

package exact_test

import "testing"

func TestNeelStateOfTwelveSitesMelts(t *testing.T) { meltNeelState(t, 12) }

func TestLargeHubbardChainsAreTheSameInRotatedOrbitals(t *testing.T) {
	compareRotatedChain(t, 5, Warm)
	compareRotatedChain(t, 9, ground(9))
	compareRotatedChain(t, 12, ground(4))
}
