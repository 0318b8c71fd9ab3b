package wannier

import (
	"reflect"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func withoutZeros(text string) (kept string) {
	for line := range strings.Lines(text) {
		if !strings.HasSuffix(line, " 0.0 0.0\n") {
			kept += line
		}
	}
	return kept
}

// chain has one orbital, with elements for R from -2 to 2.
func chain(degeneracies, far, near, level string) string {
	return "chain\n1\n5\n" + degeneracies + "\n-2 0 0 1 1 " + far + " 0.0\n-1 0 0 1 1 " + near + " 0.0\n0 0 0 1 1 " + level + " 0.0\n1 0 0 1 1 " + near + " 0.0\n2 0 0 1 1 " + far + " 0.0\n"
}

func TestZerosMayBeLeftOut(t *testing.T) {
	for _, whole := range []string{head + body, chain("1 1 1 1 1", "0.0", "-1", "0.0"), chain("4 2 1 2 4", "0.4", "-1", "0.0"), chain("2 2 1 2 2", "0.0", "-1", "0.3")} {
		h, err := Read("x", withoutZeros(whole))
		if err != nil || h.Doubt != "" || !reflect.DeepEqual(h.Hops(nil), Must(Read("x", whole)).Hops(nil)) {
			t.Errorf("%q: got %v, %v", whole, h, err)
		}
	}
	sparse, whole := Must(Read("x", withoutZeros(head+body))), Must(Read("x", head+body))
	if !reflect.DeepEqual(sparse.Hops(Must(sparse.ReadShifts("w", shifts()))), whole.Hops(Must(whole.ReadShifts("w", shifts())))) {
		t.Error("the shifts of the whole file move the elements of the sparse one elsewhere")
	}
}

func TestACutIsNotTakenForOmittedZeros(t *testing.T) {
	for _, text := range []string{head + body, withoutZeros(head + body), chain("1 1 1 1 1", "0.4", "-1", "0.3")} {
		lines := strings.SplitAfter(strings.TrimSpace(text), "\n")
		for end := 1; end < len(lines); end++ {
			_, err := Read("x", strings.Join(lines[:end], ""))
			Refused(t, err, "x:")
		}
	}
	_, err := Read("x", withoutZeros(chain("4 2 1 2 4", "0.0", "-1", "0.3")))
	Refused(t, err, "which degeneracy goes with which lattice vector")
	doubt := Must(Read("x", "chain\n1\n5\n1 1 1 1 1\n0 0 0 1 1 1 0\n1 0 0 1 1 1 0\n-1 0 0 1 1 1 0\n")).Doubt
	if !strings.Contains(doubt, "only 3 of its 5") {
		t.Errorf("a file that may be cut gets %q", doubt)
	}
}

func TestKramersPairsAreFoundWithoutInversion(t *testing.T) {
	const hops = "rashba\n2\n2\n1 1\n-1 0 0 1 1 -1 0\n-1 0 0 2 2 -1 0\n-1 0 0 1 2 -0.3 0\n-1 0 0 2 1 0.3 0\n1 0 0 1 1 -1 0\n1 0 0 2 2 -1 0\n1 0 0 2 1 -0.3 0\n1 0 0 1 2 0.3 0\n"
	if !Must(Read("x", hops)).Paired() || Must(Read("x", head+body)).Paired() || Must(Read("x", strings.ReplaceAll(hops, "-0.3", "0.3"))).Paired() {
		t.Error("only the chain with spin-orbit coupling has pairs")
	}
	for text, want := range map[string][2]bool{
		"num_wann = 2\nSpinors : .TRUE.": {true, true}, " spinors T": {true, true}, "spinors=false": {false, true}, "! spinors = true\nspinors_up = t": {},
	} {
		spinors, said := Spinors(text)
		if [2]bool{spinors, said} != want {
			t.Errorf("%q: got %v and %v", text, spinors, said)
		}
	}
}
