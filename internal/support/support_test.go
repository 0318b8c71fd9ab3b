package support

import (
	"os"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestManualHasTheTable(t *testing.T) {
	var table strings.Builder
	table.WriteString("| method |")
	for _, c := range Columns {
		table.WriteString(" " + c.Heading + " |")
	}
	table.WriteString("\n|---|" + strings.Repeat("---|", len(Columns)) + "\n")
	for _, m := range Methods {
		table.WriteString("| `" + strings.Replace(m.Label, ", ", "`, `", 1) + "` |")
		for _, c := range Columns {
			table.WriteString(map[bool]string{true: " yes |", false: " |"}[m.Takes&c.Feature != 0])
		}
		table.WriteString("\n")
	}
	if !strings.Contains(string(Must(os.ReadFile("../../docs/methods.md"))), table.String()) {
		t.Errorf("docs/methods.md should have:\n%s", &table)
	}
}

func TestRefusalNamesTheCauseAndTheMethodsThatWork(t *testing.T) {
	m := Must(model.New(Triangle(1)))
	err := Check("kbe, t-matrix", m, Warm)
	if err == nil || !strings.HasPrefix(err.Error(), "model.V: ") || !strings.Contains(err.Error(), "(kbe, gw)") || strings.Contains(err.Error(), "(dmft, nca)") {
		t.Errorf("got %v", err)
	}
	if err := Check("kbe, gw", m, Warm); err != nil {
		t.Error(err)
	}
}
