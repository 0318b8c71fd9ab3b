package fcidump

import (
	"reflect"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

const (
	head = " &FCI NORB=4,NELEC=2,MS2=0,\n  ORBSYM=1,1,1,1,\n  ISYM=1,\n &END\n"
	body = "0.75 1 1 1 1\n0.125 4 3 2 1\n-1.5 1 1 0 0\n0.25 2 1 0 0\n-0.5 4 4 0 0\n2.0 0 0 0 0\n"
)

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(head + body) }

func TestEachIntegralFillsItsEightPlaces(t *testing.T) {
	f, want := Must(Read("x", head+body)), make([]float64, 256)
	want[0] = 0.75
	for _, i := range [][4]int{{3, 2, 1, 0}, {2, 3, 1, 0}, {3, 2, 0, 1}, {2, 3, 0, 1}, {1, 0, 3, 2}, {0, 1, 3, 2}, {1, 0, 2, 3}, {0, 1, 2, 3}} {
		want[i[0]+4*i[1]+16*i[2]+64*i[3]] = 0.125
	}
	if m := f.Molecule(); !reflect.DeepEqual(m, &model.Molecule{Core: 2, Integrals: want}) {
		t.Errorf("got %v", m)
	}
	if h := f.OneBody(); !reflect.DeepEqual(h, [][]complex128{{-1.5, 0.25, 0, 0}, {0.25, 0, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, -0.5}}) {
		t.Errorf("h = %v", h)
	}
}

func TestDialectsGiveTheSameMolecule(t *testing.T) {
	want := Must(Read("x", head+body)).Digest()
	for _, text := range []string{
		edit("&END", "/"), edit("&END", "&"), edit("&", "$"), strings.ToLower(head + body), "&FCI NORB=4 NELEC=2/\n" + body, "a title\n\n" + head + body,
		"&FCI\nNELEC = 2 ,\nNORB =\n 4\nUHF=.FALSE.,\nIUHF=0, TREL=F SYMLZ=4*0\nORBSYM=1,\n1,\n2*1\n&END\n" + body,
		edit("ISYM=1", "PNTGRP='C2v / x', OCC(1)=3 ! NORB=9 / no"), strings.TrimSpace(head + body), edit(" ", "\t"), edit("0.75 1 1 1 1", "0.75, 1, 1, 1, 1"),
		edit("0.75", "7.5D-01", "0.125", "+.125d0", "0.25", "25.0-002"), edit("4 3 2 1", "1 2 4 3", "2 1 0 0", "1 2 0 0"),
		edit("2.0", "-0.6 1 0 0 0\n0.3 2 0 0 0\n\n2.0"), head + body + "0.125000001 2 1 4 3 ! again\n-0.0 2 2 2 2\n",
	} {
		if f, err := Read("x", text); err != nil || !Recognise(text) || f.Digest() != want || f.Electrons != 2 {
			t.Errorf("%q: %v", text, err)
		}
	}
	if Must(Read("x", edit("0.125", "0.126"))).Digest() == want {
		t.Error("another integral has the same digest")
	}
}

func TestBrokenFilesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		body:                                    "x:1: an FCIDUMP begins with a header",
		edit("&END", ""):                        "x:1: the header that begins here does not end",
		edit("NORB=4,", ""):                     "x:1: the header has no NORB",
		edit("NORB=4", "NORB=four"):             `x:1: NORB must be one whole number, not "four"`,
		edit("ISYM=1", "NORB=5"):                "x:1: NORB must be one whole number",
		edit("NORB=4", "NORB=0"):                "at least one orbital",
		edit("NORB=4", "NORB=100000"):           "the limit is 80",
		edit("NELEC=2", "NELEC=9"):              "x:1: NELEC is 9",
		edit("ISYM=1", "UHF=.TRUE."):            `x:3: UHF is ".TRUE.": the file is unrestricted`,
		edit("ISYM=1", "iuhf=1"):                "unrestricted",
		edit("ISYM=1", "TREL=T"):                "complex",
		edit("ISYM=1", "SYMLZ=0,0,1,-1"):        "complex",
		edit("4 3 2 1", "5 5 1 1"):              "x:6: index 5 exceeds NORB = 4; unless NORB is wrong, the file is unrestricted",
		head + body + "0.7 1 1 1 1":             "if line 10 parts the spins, the file is unrestricted",
		edit("0.125", "(0.125, 0.5)"):           "x:6: \"(0.125, 0.5) 4 3 2 1\" has a real and an imaginary part: the orbitals are complex",
		edit("0.125", "0.125 0.5"):              "complex",
		edit("0.75 1 1 1 1", "0.13 1 2 3 4"):    `x:6: "0.125 4 3 2 1" conflicts with line 5, which gives 0.13`,
		edit("4 3 2 1", "4 3 2 -1"):             "x:6: the indices",
		edit("4 3 2 1", "4 3 2 0"):              "numbered from 1",
		edit("4 3 2 1", "0 3 0 0"):              "numbered from 1",
		edit("4 3 2 1", "4 3 2 1.5"):            `x:6: "1.5" is not a whole number`,
		edit("4 3 2 1", "4 3"):                  "x:6: \"0.125 4 3\" is not a value and four indices",
		edit("0.125", "NaN"):                    `x:6: "NaN" is not a finite number`,
		edit("0.125", "0,125"):                  "decimal point",
		head:                                    "x:4: the file seems cut short",
		edit("-0.5 4 4 0 0\n2.0 0 0 0 0\n", ""): "x:8: the file seems cut short",
	} {
		_, err := Read("x", text)
		Refused(t, err, want)
	}
}

func TestDipolesInEveryLayout(t *testing.T) {
	const a, b = "1 2\n2 3\n", "0 -5e-1\n-0.5 4\n"
	x, z := [][]float64{{1, 2}, {2, 3}}, [][]float64{{0, -0.5}, {-0.5, 4}}
	for text, want := range map[string][3][][]float64{
		"z\n" + b + "x\n" + a: {x, nil, z}, "# in bohr\n# Z\n" + b + "\n# y\n" + a: {nil, x, z}, a + a + b: {x, x, z},
		"x:\n1, 2.0000005\n1.9999995, 3": {x},
	} {
		if got, err := ReadDipoles("d", text, 2); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"": "d: the file holds no matrix", a: "d:1: these 2 rows have no axis", a + "y\n" + a: "d:1: these 2 rows have no axis",
		"x\n" + a + "x\n" + a: "d:4: the matrix of x is given twice", "x\n" + a + "y\n": "d:4: the matrix of y has 0 rows", "x\n" + a + a: "has 4 rows",
		"x\n1 2 3\n": "d:2: \"1 2 3\" is neither", "x\n1 2\n-2 3": "d:3: not symmetric", "x\n1 2\n2 1j": `d:3: "1j" is not a finite number`,
	} {
		_, err := ReadDipoles("d", text, 2)
		Refused(t, err, want)
	}
}

// What a reader accepts must be a valid model.
func FuzzRead(f *testing.F) {
	f.Add(head + body)
	f.Add("$fci norb=1 uhf=f p='/' $end\n1d0,1,1,0,0")
	f.Fuzz(func(t *testing.T, text string) {
		if file, err := Read("x", text); err != nil {
			Refused(t, err, "x:")
		} else if file.Orbitals < 10 {
			Must(model.New(model.Spec{H: file.OneBody(), Molecule: file.Molecule()}))
		}
	})
}

func FuzzReadDipoles(f *testing.F) {
	f.Add("# x\n1 2\n2 3\nz\n0 1\n1 0")
	f.Add(strings.Repeat("1 1\n", 6))
	f.Fuzz(func(t *testing.T, text string) {
		if x, err := ReadDipoles("d", text, 2); err != nil {
			Refused(t, err, "d:")
		} else {
			Must(model.New(model.Spec{H: [][]complex128{{0, 0}, {0, 0}}, Molecule: &model.Molecule{Integrals: make([]float64, 16), Positions: x}}))
		}
	})
}
