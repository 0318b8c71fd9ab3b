package job

import (
	"fmt"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// eachModel runs a test for every feature and pair of features that an approximation takes, without a kick and with one.
func eachModel(t *testing.T, d descriptor.Descriptor, test func(t *testing.T, features descriptor.Features, keys string)) {
	for i, first := range descriptor.Columns {
		for _, second := range descriptor.Columns[:i+1] {
			features := first.Feature | second.Feature
			if implied(features)&^d.Takes != 0 || slices.Contains(exclusive, features) {
				continue
			}
			t.Run(fmt.Sprint(first.Heading, " with ", second.Heading), func(t *testing.T) {
				t.Parallel()
				test(t, features, "")
				test(t, features, "drive.2.term=onsite drive.2.sites=[1] drive.2.kick=0.3")
			})
		}
	}
}

func TestFieldsEqualTheMethodsThatTheyStandFor(t *testing.T) {
	for field, method := range map[descriptor.Descriptor]descriptor.Descriptor{descriptor.ExchangeField: descriptor.GKBA(nil), descriptor.ExactField: descriptor.Exact} {
		t.Run(field.Name, func(t *testing.T) {
			eachModel(t, field, func(t *testing.T, features descriptor.Features, keys string) {
				Below(t, "the difference", Distance(audit(t, Must(cell(t, field, features, keys))), audit(t, Must(cell(t, method, features, keys))), 1), 1e-8)
			})
		})
	}
}

// A pairing field of zero changes the basis and nothing else.
func TestFormulaMeansTheSameInANambuBasis(t *testing.T) {
	const formula = "method.lesser=0.3*n_i+0.2*spin_i*m_j*cos(t) model.V=0.3 model.onsite_up=[0.3,-0.1] "
	const features = descriptor.Intersite | descriptor.Spin
	paired := audit(t, Must(cell(t, descriptor.FormulaField, features|descriptor.Pairing, formula+"model.pairing=1e-12")))
	Below(t, "the difference", Distance(paired, audit(t, Must(cell(t, descriptor.FormulaField, features, formula))), 1), 1e-8)
}
