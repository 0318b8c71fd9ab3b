//go:build integration

package exact_test

import (
	"testing"

	"github.com/keldysh-go/keldysh/internal/testkit"
)

func TestNeelStateOfTwelveSitesMelts(t *testing.T) { meltNeelState(t, 12) }

func TestLargeHubbardChainsAreTheSameInRotatedOrbitals(t *testing.T) {
	compareRotatedChain(t, 5, testkit.Warm)
	compareRotatedChain(t, 9, ground(9))
	compareRotatedChain(t, 12, ground(4))
}
