package descriptor

import (
	"os"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestManualHasTheTable(t *testing.T) {
	if !strings.Contains(string(Must(os.ReadFile("../../../docs/methods.md"))), Table()) {
		t.Errorf("docs/methods.md should have:\n%s", Table())
	}
}

func TestRefusalNamesTheCauseAndTheMethodsThatWork(t *testing.T) {
	m := Must(model.New(Triangle(1)))
	for d, why := range map[Descriptor]string{NCA: "not built", LocalDensity: "no meaning"} {
		text := d.Check(m, Warm).Error()
		_, others, _ := strings.Cut(text, ";")
		if !strings.HasPrefix(text, "model.V: ") || !strings.Contains(text, why) || !strings.Contains(others, "(kbe, gw)") || strings.Contains(others, "nca") {
			t.Error(text)
		}
	}
}

func TestNoFeatureIsBothTakenAndMeaningless(t *testing.T) {
	for _, d := range All() {
		if d.Takes&d.Meaningless != 0 {
			t.Error(d.Label())
		}
	}
}
