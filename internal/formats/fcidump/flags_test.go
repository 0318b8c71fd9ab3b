package fcidump

import (
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// Two orbitals, with the exchange integral in one order, in those that complex orbitals tell apart, and in all.
const (
	once    = "0.6 1 1 1 1\n0.2 2 1 2 1\n-1 1 1 0 0\n0.1 2 1 0 0\n-0.5 2 2 0 0\n0.7 0 0 0 0\n"
	twice   = "0.2 2 1 1 2\n" + once
	general = "0.2 1 2 1 2\n0.2 1 2 2 1\n" + twice
)

func flagged(flags, body string) (*File, error) {
	return Read("x", "&FCI NORB=2, NELEC=2, ISYM=1 "+flags+"\n&END\n"+body)
}

func TestFlagsPassIfTheFileListsWhatTheyPutInDoubt(t *testing.T) {
	want := Must(flagged("", once)).Digest()
	for flags, body := range map[string]string{
		"IGENERAL=1": general, "IGENERAL": general, "KSYM": twice, "SYMLZ=1,-1": twice, "COMPLEX=.TRUE.": twice, "ST=1": "0.1 1 2 0 0\n" + general,
		"KSYM=0,0 UHF=F IUHF=0 ST=0": once, "PNTGRP=C2v OCC=1,0 SYML=-20,-20": once, "UHF .FALSE.": once, "OWN=0": once,
	} {
		f, err := flagged(flags, body)
		if err != nil || f.Digest() != want || f.Doubts != nil {
			t.Errorf("%s: got %v, %v", flags, f, err)
		}
	}
}

func TestFlagsThatChangeTheMeaningAreNeverIgnored(t *testing.T) {
	for _, c := range [][3]string{
		{"KSYM", once, "KSYM is set, and line 4 has no equal with the indices"}, {"ksym=0,1", once, notReal}, {"ORBSYM=5,-5", once, notReal}, {"NPROP=3,1,1", once, notReal},
		{"IGENERAL=1", twice, asymmetric}, {"ITGENERAL=1", general, "indices 1 2 0 0"}, {"ST=1", general, asymmetric},
		{"KSYM", "0.3 2 1 1 2\n" + once, "KSYM is set, and " + notReal},
		{"UHF", general, unrestricted}, {", iuhf,", general, unrestricted}, {"ORBSYM= TREL", general, notReal}, {"GHF=T", general, spinOrbitals},
	} {
		_, err := flagged(c[0], c[1])
		Refused(t, err, c[2])
	}
	for _, flags := range []string{"DIRAC", "DIRAC=1"} {
		doubts := Must(flagged(flags, once)).Doubts
		if len(doubts) != 1 || !strings.Contains(doubts[0], "x:1: the key DIRAC is not known") {
			t.Errorf("%s: got %q", flags, doubts)
		}
	}
	begun := Must(ReadDespiteFlags("x", "&FCI NORB=2 KSYM /\n"+once))
	if len(begun.Doubts) != 1 || !strings.Contains(begun.Doubts[0], notReal) {
		t.Errorf("a run that has begun gets %q", begun.Doubts)
	}
}

func TestZeroImaginaryPartsAndRoundedRepeatsChangeNothing(t *testing.T) {
	want := Must(flagged("", once)).Digest()
	for _, line := range []string{
		"0.2 0.0E+00 2 1 2 1", "(0.2,0.0) 2 1 2 1", "( 0.2 , -1e-17 ) 2 1 2 1", "0.2 2 1 2 1\n0.200002 1 2 1 2", "0,2;2;1;2;1;;", "0,2\t2\t1\t2\t1", `"0,2",2,1,2,1`,
	} {
		f, err := flagged("", strings.Replace(once, "0.2 2 1 2 1", line, 1))
		if err != nil || f.Digest() != want || f.Doubts != nil {
			t.Errorf("%q: got %v, %v", line, f, err)
		}
	}
	doubts := Must(flagged("", once+"0.20005 1 2 1 2\n")).Doubts
	if len(doubts) != 1 || !strings.Contains(doubts[0], "differs from line 4") {
		t.Errorf("a coarse repeat gets %q", doubts)
	}
	_, err := flagged("", once+"0.2003 1 2 1 2\n")
	Refused(t, err, "conflicts with line 4")
	_, err = flagged("", once+"0.2 1e-6 1 2 1 2\n")
	Refused(t, err, notReal)
}
