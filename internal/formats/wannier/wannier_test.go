package wannier

import (
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// Two orbitals, without inversion or time reversal.
const (
	head = " written on 1Jan2030\n2\n3\n2 1 2\n"
	body = `-1 0 0 1 1 0.4 -0.2
-1 0 0 2 1 1.0 -0.6
-1 0 0 1 2 0.0 0.0
-1 0 0 2 2 0.0 0.0
0 0 0 1 1 0.3 0.0
0 0 0 2 1 0.1 0.7
0 0 0 1 2 0.1 -0.7
0 0 0 2 2 -0.8 0.0
1 0 0 1 1 0.4 0.2
1 0 0 2 1 0.0 0.0
1 0 0 1 2 1.0 0.6
1 0 0 2 2 0.0 0.0
`
)

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(head + body) }

// shifts moves half of H_12(1, 0, 0) to (-1, 1, 0), and its adjoint likewise.
func shifts() string {
	text := "## written on 1Jan2030 with use_ws_distance=.true.\n"
	for line := range strings.Lines(body) {
		l := strings.Join(strings.Fields(line)[:5], " ")
		if shift, moved := map[string]string{"1 0 0 1 2": "-2 1 0", "-1 0 0 2 1": "2 -1 0"}[l]; moved {
			text += fmt.Sprintf("%s\n2\n0 0 0\n%s\n", l, shift)
		} else {
			text += l + "\n1\n0 0 0\n"
		}
	}
	return text
}

func TestBlochHamiltonianHasTheSignsOfWannier90(t *testing.T) {
	h := Must(Read("x", head+body))
	for _, s := range []Shifts{nil, Must(h.ReadShifts("w", shifts()))} {
		system := meanfield.NewSystem(Must(model.New(model.Spec{Hops: h.Hops(s), KPoints: []int{5, 3, 1}})), basis.Restricted)
		for k := range 15 {
			x, y := cmplx.Rect(1, 2*math.Pi*float64(k%5)/5), cmplx.Rect(1, 2*math.Pi*float64(k/5)/3)
			phase := x
			if s != nil {
				phase = (x + y/x) / 2
			}
			h11, h12 := complex(0.3+real((0.4+0.2i)*x), 0), 0.1-0.7i+(0.5+0.3i)*phase
			Below(t, "the error of h(k)", linalg.Distance(system.Block(system.OneBody(), 0, k), []complex128{h11, cmplx.Conj(h12), h12, -0.8}), 1e-14)
		}
	}
}

func TestDialectsGiveTheSameHops(t *testing.T) {
	want, lines := Must(Read("x", head+body)).Hops(nil), slices.Collect(strings.Lines(body))
	slices.Reverse(lines)
	for _, text := range []string{
		edit(" written on 1Jan2030", ""), edit(" written on 1Jan2030\n", ""), edit(" written on 1Jan2030", "2 bands"), "\n" + head + "\n" + body + "\n",
		edit("\n2\n3\n", "\n2 !num_wann\n3 ! nrpts\n"), edit("2 1 2\n", "2 1\n2\n"), edit("2 1 2\n", "2 1 2 1 1 1 1\n"), edit("0.4", "4D-1"),
		strings.TrimSpace(head + body), head + strings.Join(lines, ""),
	} {
		if h, err := Read("x", text); err != nil || !Recognise(text) || !reflect.DeepEqual(h.Hops(nil), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestBrokenFilesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "x:1: the file ends before its first matrix element",
		edit("\n2\n", "\n2x\n"):           "x:2: this line should be the number of orbitals",
		edit("\n2\n", "\n5000\n"):         "from 1 to 1024",
		edit("\n3\n", "\n-3\n"):           "x:3: this line should be the number of lattice vectors",
		edit("\n3\n", "\n2\n"):            "x:13: [1 0 0] is one lattice vector more",
		edit("2 1 2\n", "2 1\n"):          "so far there are 2, for 3 lattice vectors",
		edit("2 1 2\n", "2 0 2\n"):        "x:4: \"2 0 2\" is not a list of degeneracies",
		edit("2 1 2\n", "2 1 1\n"):        "x:5: not Hermitian",
		edit("0.1 0.7", "0.1 -0.7"):       "its partner in line 10",
		edit("\n1 0 0", "\n2 0 0"):        "has no partner",
		edit("0.3 0.0", "0.3"):            "x:9: \"0 0 0 1 1 0.3\" is not an element",
		edit("0.3 0.0", "****** 0"):       `x:9: "******" is not a finite number`,
		edit("1 1 0.3", "1 3 0.3"):        "x:9: the orbitals 1 and 3 are not both between 1 and 2",
		edit("2 2 -0.8", "1 1 -0.8"):      "x:12: the element [0 0 0 1 1] is given twice; the first is in line 9",
		edit("\n1 0 0", "\n99999 0 0"):    "x:13: the lattice vector",
		edit("\n1 0 0 2 2 0.0 0.0\n", ""): "x:15: the file ends after 11 elements",
	} {
		_, err := Read("x", text)
		Refused(t, err, want)
	}
	h, good := Must(Read("x", head+body)), shifts()
	for text, want := range map[string]string{
		"": "w:1: the file ends without shifts", strings.TrimSuffix(good, "0 0 0\n"): "ends within the shifts of the element [1 0 0 2 2]",
		good + "0 0 0 1 1\n": "w:40: the element [0 0 0 1 1] is given twice", good + "0 0 7 1 1\n": "not from the same calculation",
		strings.Replace(good, "\n2\n", "\n3\n", 1): "w:9: \"-1 0 0 1 2\" is not a shift", strings.Replace(good, "\n2\n", "\n0\n", 1): "w:6: this line should be the number of shifts",
	} {
		_, err := h.ReadShifts("w", text)
		Refused(t, err, want)
	}
}

func TestShiftsAreNotAppliedTwice(t *testing.T) {
	if s := Must(Must(Read("x", head+body)).ReadShifts("w", "## write_ndegen_applied=.true. "+shifts())); s != nil {
		t.Errorf("got %v", s)
	}
}

func TestShiftsName(t *testing.T) {
	for name, want := range map[string]string{"a_hr/si_hr.dat": "a_hr/si_wsvec.dat", "hr.dat": "wsvec.dat", "si_hr_up.dat": "si_wsvec_up.dat", "three.dat": ""} {
		if got := ShiftsName(name); got != want {
			t.Errorf("%s goes with %q, want %q", name, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(head + body)
	f.Add("\n1\n1\n1 1\n0 0 0 1 1 0 0")
	f.Fuzz(func(t *testing.T, text string) {
		h, err := Read("x", text)
		if err != nil {
			Refused(t, err, "x:")
		} else if m, err := model.New(model.Spec{Hops: h.Hops(nil), KPoints: []int{1, 1, 1}}); !Recognise(text) || err == nil && m.Sites() != h.orbitals {
			t.Error("the file is read, but not recognised, or it loses an orbital")
		}
	})
}

// Shifts move the elements, so they keep the sum of all.
func FuzzReadShifts(f *testing.F) {
	f.Add(shifts())
	h := Must(Read("x", head+body))
	f.Fuzz(func(t *testing.T, text string) {
		s, err := h.ReadShifts("w", text)
		if err != nil {
			Refused(t, err, "w:")
			return
		}
		var sum complex128
		for _, hop := range h.Hops(s) {
			sum += hop.Amplitude
		}
		Below(t, "the change of the sum", cmplx.Abs(sum-1.1), 1e-12)
	})
}
