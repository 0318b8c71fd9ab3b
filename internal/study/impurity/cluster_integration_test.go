//go:build integration

package impurity

import (
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestIntegrationLargestRingKeepsTheFit(t *testing.T) {
	small, large := fittedExample.Passes(t, 1e-10), fittedExample.Passes(t, 1e-10, "system.bath_sites=20")
	for _, name := range []string{"lambda", "re_C", "Gamma_K"} {
		Near(t, "the ratio of "+name, large.Values[name]/small.Values[name], 1, 0.2)
	}
}
