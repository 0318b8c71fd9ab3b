package waveform

import (
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestDoubtfulFormulasWarn(t *testing.T) {
	for text, want := range map[string]string{
		"E*sin(t)": "E is read as", "E^2*sin(t)": "E is read as", "2*e-3": "1e-3", "e*t": "e is read as", "cos(2*pi*t/T)": "T is read as",
		"exp(-8*(mod(t-3,4)-2)^2)": "floormod", "(t-3) % 4": "rem(a, b)", "exp(-((mod(t-3,4)-2)/1e-5)^2)": "floormod", "mod(t, -2)": "floormod",
		"t == 2 ? 5 : 0": "instants", "5*(t != 1)": "instants", "(1 < t) < 2": "another comparison", "sin(t) * t > 2": "applied last",
		"t > 2 * sin(t)": "applied last", "t > 1 and 2": "plain number", "t > 1 ? 1 : 0 * sin(t)": "colon", "sin(2*t + 90)": "radians",
		"t^1/2": "t^(1/2)", "e^-t/2": "exponent ends", "e^-2*t": "exponent ends", "exp(-(t-3)^2/2*0.5^2)": "denominator",
	} {
		Must(Formula(text))
		if got := DriveDoubts(text, 5); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestPlainFormulasDoNot(t *testing.T) {
	for _, text := range []string{
		"1E-3*sin(t)", "2.5e+1*t", "e^(-t)", "E^(-t^2)", "e^-t*sin(t)", "SIN(PI*T)", "Sin(Pi*t)", "mod(t, 2)", "t % 2", "t > 3 ? mod(t-3, 4) : 0",
		"step(t-3)*mod(t-3, 4)", "cos(pi*mod(t-3, 4))", "floormod(t-3, 4)", "rem(t-3, 4)", "1 < t < 2", "mod(floor(t), 2) == 0", "t > 2*pi",
		"t == 2 ? 1 : sin(t-2)/(t-2)", "sin(t) * (t > 2)", "sin(t-30)", "t^2/2", "exp(-(t-3)^2/(2*0.5^2))", "t < 1 ? 0 : 0.5*t",
	} {
		if got := DriveDoubts(text, 5); got != nil {
			t.Errorf("%s: %q", text, got)
		}
	}
}

func TestEachRemainderHasItsSign(t *testing.T) {
	for text, want := range map[string]float64{"mod(-t, 4)": -1, "-t % 4": -1, "rem(-t, 4)": -1, "floormod(-t, 4)": 3, "floormod(t, -4)": -3, "floormod(-4*t, 4)": 0} {
		Near(t, text, Must(Formula(text))(1), want, 0)
	}
}
