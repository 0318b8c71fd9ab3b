package waveform

import (
	"math"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestSharpBreaksAreWhereTheFormulaSwitches(t *testing.T) {
	for text, want := range map[string][]float64{
		"t > 5.02 and t < 5.1 ? 5 : 0": {5.02, 5.1}, "abs(t-5) < 1e-9": {5 - 1e-9, 5 + 1e-9}, "(t-5)^2 < 1e-16": {5 - 1e-8, 5 + 1e-8},
		"sign(cos(t))": {math.Pi / 2, 3 * math.Pi / 2}, "min(t, 2) + max(t, 3)": {2, 3}, "floor(t/2.5)": {2.5, 5}, "ceil(t/4+0.1)": {3.6},
		"mod(t, 2.7)": {2.7, 5.4}, "floormod(t-3, 4)": {3}, "rem(t-3, 4)": nil, "abs(t-1.3)": {1.3}, "(-1)^floor(t/4)": {4},
		"exp(-(t-3)^2)*sin(4*t)": nil, "abs(t) - t > 0": nil, "1/(1+exp((t-3)/1e-3))": nil,
	} {
		var got []float64
		for _, b := range FormulaBreaks(text)(0.5, 6) {
			if b.Sharp {
				got = append(got, b.Time)
			}
		}
		if len(got) != len(want) {
			t.Fatalf("%s: got %v, want %v", text, got, want)
		}
		for i := range want {
			Near(t, text, got[i], want[i], 1e-14)
		}
	}
}

func flawOf(text string, dt float64) *Flaw {
	return Must(Inspect(Must(Formula(text)), FormulaBreaks(text), dt, int(math.Round(5/dt)))).Flaw(false)
}

func TestWhatTheGridMissesIsFoundAndItsStepResolvesIt(t *testing.T) {
	for _, text := range []string{
		"exp(-((t-2.013)/1e-3)^2)", "sin(t) + 0.01*e^(-((t-2.013)/1e-3)^2)", "sech((t-2.013)/1e-3)", "1/(1+((t-2.013)/1e-3)^2)",
		"tanh((t-2.013)/1e-3) - tanh((t-2.019)/1e-3)", "sin(40*pi*t)", "cos(80*pi*t)", "sin(10*pi*t+0.7)^2000", "abs(t-2)",
		"max(0, 1-abs(t-2.013)/0.01)", "exp(-((mod(t, 1)-0.513)/2e-3)^2)",
	} {
		flaw := flawOf(text, 0.1)
		if flaw == nil || flaw.Jump || flaw.Dt == 0 {
			t.Fatalf("%s: got %v", text, flaw)
		}
		if again := flawOf(text, flaw.Dt); again != nil {
			t.Errorf("%s at dt = %g: %v", text, flaw.Dt, again)
		}
	}
	flaw := flawOf("step(t-1)*(1 + exp(-((t-1.213)/1e-3)^2))", 0.1)
	if !flaw.Jump || flaw.Carrier() == 0 || flaw.Carrier() > 1e-3 {
		t.Errorf("a peak after a jump gives %v", flaw)
	}
}

func TestSmoothDrivesHaveNoFlaw(t *testing.T) {
	for _, text := range []string{
		"sin(t-2.013)/(t-2.013)", "(1-cos(t-2.013))/(t-2.013)^2", "sin(t)/t", "t < 4 ? sin(pi*t/4)^4 : 0", "exp(-(t-2)^8/4)", "1/(1+exp((t-3)/0.3))",
		"exp(-8*(mod(t, 4)-2)^2)", "t > 0 ? 1 : 0", "sqrt(1+t)", "2^-t", "abs(t)", "max(t, t)",
	} {
		if flaw := flawOf(text, 0.01); flaw != nil {
			t.Errorf("%s: %v", text, flaw)
		}
	}
}
