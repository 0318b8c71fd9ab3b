package method

import (
	"slices"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The tests of resuming, killing and old checkpoints run over the variants.
func TestEveryNameHasAVariant(t *testing.T) {
	var all []string
	for _, assignments := range Variants() {
		all = append(all, assignments...)
	}
	for key, list := range map[string][]string{"name": names(methods), "self_energy": names(selfEnergies()), "field": names(fields), "potential": names(potentials)} {
		for _, name := range list {
			if !slices.Contains(all, "method."+key+"="+name) {
				t.Errorf("testkit.Variants lacks %s = %s", key, name)
			}
		}
	}
}
