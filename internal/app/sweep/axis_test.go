package sweep

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// refused checks that an error is bad input, and holds each text.
func refused(t *testing.T, err error, texts ...string) {
	t.Helper()
	if bad := (*textfile.Error)(nil); !errors.As(err, &bad) {
		t.Fatalf("got %v, want bad input with %q", err, texts)
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("%q does not say %q", err, text)
		}
	}
}

func TestValuesAreCutAtOuterCommasAndRangesAreExact(t *testing.T) {
	for list, want := range map[string][]string{
		"1, 2,4":                  {"1", "2", "4"},
		"[1,2],[[0,1],[1,0]]":     {"[1,2]", "[[0,1],[1,0]]"},
		"min(t,1),-max(0,sin(t))": {"min(t,1)", "-max(0,sin(t))"},
		`"a,\"(",'b,\',Bob's.csv`: {`"a,\"("`, `'b,\'`, "Bob's.csv"},
		`["a]",1],2`:              {`["a]",1]`, "2"},
		"t<1?0:1,inf":             {"t<1?0:1", "inf"},
		"0:0.7:0.1":               {"0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"},
		"0.3:-0.3:-0.3,8,2:4":     {"0.3", "0", "-0.3", "8", "2", "3", "4"},
		"0:1:0.4,5:5":             {"0", "0.4", "0.8", "5"},
	} {
		if axes, err := ParseAxes([]string{"a.b=" + list}); err != nil || !slices.Equal(axes[0].Values, want) {
			t.Errorf("%s gives %q, %v", list, axes, err)
		}
	}
}

func TestBadAxesAreRefused(t *testing.T) {
	for texts, want := range map[string]string{
		"model.U": "table.key=values", "a.b=": "value 1 is empty", "a.b=1,,2": "value 2 is empty",
		"a.b=[1,2": "pair up", "a.b=)(": "pair up", `a.b="x\`: "pair up", "a.b=1\n2": "one line", "a.b=\xff": "UTF-8",
		"a.b=0:1:0": "first:last:step", "a.b=4:0": "first:last:step", "a.b=0:1:-1": "first:last:step", "a.b=1:2:3:4": "first:last:step",
		"a.b=0:0.5:4": "longer than the range", "a.b=0:1e300:1e-300": "10000 points", "a.b=1:101 a.c=1:100": "10000 points",
		"model.U=1 Model.u=2": "twice", "drive.value=1 drive[1].value=2": "twice",
	} {
		_, err := ParseAxes(strings.Split(texts, " "))
		refused(t, err, "--vary", want)
	}
}
