package manybody

import (
	"fmt"

	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/model"
)

// Fits refuses a state that has passed Check, unless the memory holds it with so many further
// vectors of its length.
func Fits(m *model.Model, initial model.Initial, further float64) error {
	size, key, noun := Estimate(m, initial, 0), "model.sites", "sites"
	if m.Molecule() != nil {
		key, noun = "model.file", "orbitals"
	}
	err := machine.Require(16*size.Length*(size.Vectors+further) + size.Tables)
	if err == nil {
		return nil
	}
	return &model.Error{Key: key, Reason: fmt.Sprintf("the exact state of %d %s %v; take a machine with more memory, or fewer %[2]s", m.Sites(), noun, err)}
}
