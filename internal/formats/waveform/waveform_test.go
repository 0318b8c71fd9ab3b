package waveform

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestFormulasHaveTheirValues(t *testing.T) {
	for text, want := range map[string]float64{
		"5*exp(-(t-3)^2)*sin(4*t)": 5 * math.Exp(-1) * math.Sin(8), "-t^2": -4, "2^3^2": 512, "2**-1": 0.5, "1/2": 0.5, "-2^2": -4,
		"SIN(Pi*T/4)": 1, "t < 3 ? 1 : 7": 1, "1 < t < 1.5": 0, "(t > 1 and t < 3) * 4": 4, "max(t, 3) + abs(-t)": 5, ".5e1": 5, "step(t-2)": 1,
		"10^20": 1e20, "010": 10, "2^-t*3": 0.75,
	} {
		f, err := Formula(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		Near(t, text, f(2), want, 1e-14)
	}
}

func TestFormulasGiveTheLimitFromAboveAtZero(t *testing.T) {
	for text, want := range map[string]float64{"t > 0 ? 2 : 0": 2, "sin(t)/t": 1, "sin(t)": 0, "sign(t)": 1} {
		Near(t, text, Must(Formula(text))(0), want, 0)
	}
}

func TestBadFormulasSayWhy(t *testing.T) {
	for text, want := range map[string]string{
		"sin(t": "does not parse", "": "does not parse", "2t": "does not parse", "sinn(t)": `did you mean "sin"`, "x": `unknown name "x"`,
		"1/t": "not finite", "log(t)": "not finite", "t//2": "not operators", "sin(t, 1)": "2 arguments", "[1]": "not arithmetic",
		"1..9": "unknown operator", `"a"`: "not arithmetic", strings.Repeat("(", 300) + "t" + strings.Repeat(")", 300): "nested",
		strings.Repeat("-", 300) + "t": "nested", strings.Repeat("t+", 3000): "longer",
	} {
		if _, err := Formula(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"0,1.5\n0.5,-2\n1,0.003", "t,value\n0, 1.5\n0.5, -2\n1, 3e-3\n", "0;1,5\n0,5;-2\n1;0,003\n", "0\t1,5\n0,5\t-2\n1\t3E-3\n",
		"  0.0D+00   1.5d0\n 5.0D-01 -2.0D0\n\n 1.0D0  3.0D-03\n", "0 1,5\n0,5 -2\n1 0,003\n", "sep=;\nPulse 3, shot 2;;\n;;\nZeit;Feld;\n0;1,5;\n0,5;-2;\n1;0,003;\n",
		"# a comment\n2024 run of May\n0 1.5 # first\n! another\n0.5 -2\n% more\n1 0.003", `"t","E"` + "\n" + `"0","1,5"` + "\n" + `"0,5","-2"` + "\n" + `"1","0,003"`,
		"value,time (fs)\n1.5,0\n-2,0.5\n0.003,1\n", ",0,1.5\n,0.5,-2\n,,\n,1,0.003\n", "0 , 1.5\n0.5 , -2\n1 , 0.003\n",
	} {
		table, err := ReadTable("p", text, 0)
		if err != nil || !slices.Equal(table.Times, []float64{0, 0.5, 1}) || !slices.Equal(table.Values, []float64{1.5, -2, 0.003}) {
			t.Errorf("%q: got %v, %v", text, table, err)
		}
	}
	if table := Must(ReadTable("p", "0,9,1\n1,9,2\n", 3)); !slices.Equal(table.Values, []float64{1, 2}) {
		t.Errorf("column 3 is %v", table.Values)
	}
}

func TestBadTablesNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "a,b\n": "no row", "0,1\n": "two rows", "0,1\n1,abc\n2,1": `p:2: "abc"`, "0,abc\n1,1\n2,1": `p:1: "abc"`,
		"0,1\n1,nan\n": "p:2:", "0,1\n1,#N/A\n2,1": "p:2:", "0,1\n1,\n2,1": "p:2: 1 columns", "0,1\n1,1\n1,2": "p:3: t = 1 does not come after",
		"0,5,1,2\n1,0,1,3\n": "p:1: 4 columns", "0;1.234\n0,5;1\n": "p:2: both points and commas", "0,1\n1,1\nend": "p:3:",
	} {
		if _, err := ReadTable("p", text, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTableErrorIsSixthOrderOnAnUnevenGrid(t *testing.T) {
	worst := func(n int) (worst float64) {
		table := &Table{}
		for i := range n + 1 {
			x := 3 * float64(i) / float64(n)
			x += 0.2 * math.Sin(math.Pi*x)
			table.Times, table.Values = append(table.Times, x), append(table.Values, math.Cos(2*x))
		}
		f, warning := table.Func(3)
		if warning != "" {
			t.Error(warning)
		}
		for x := 0.0; x <= 3; x += 0.001 {
			worst = max(worst, math.Abs(f(x)-math.Cos(2*x)))
		}
		return worst
	}
	Near(t, "the order", math.Log2(worst(60)/worst(120)), 6, 0.4)
}

func TestShortTablesArePolynomialsAndStepsAreFlagged(t *testing.T) {
	table := &Table{}
	for i := range 9 {
		table.Times, table.Values = append(table.Times, float64(i*i)), append(table.Values, 1+2*float64(i*i))
		if i > 0 {
			f, _ := table.Func(1)
			Near(t, fmt.Sprint("a line through ", i+1, " rows"), f(0.3), 1.6, 1e-12)
		}
	}
	if _, warning := (&Table{Times: []float64{0, 1, 2, 2.01, 3, 4, 5}, Values: []float64{0, 0, 0, 1, 1, 1, 1}}).Func(5); !strings.Contains(warning, "swings") {
		t.Errorf("a step gives the warning %q", warning)
	}
}

func TestInspectionFindsJumpsKinksAndPoles(t *testing.T) {
	inspect := func(text string) (*Flaw, error) {
		shape, err := Inspect(Must(Formula(text)), FormulaBreaks(text), 0.025, 200)
		if err != nil {
			return nil, err
		}
		return shape.Flaw(false), nil
	}
	for _, text := range []string{"5", "0", "5*exp(-(t-3)^2)*sin(4*t)", "step(t)", "tanh(3*(t-1))", "step(t-5.1)"} {
		if flaw := Must(inspect(text)); flaw != nil {
			t.Errorf("%s: %v", text, flaw)
		}
	}
	for text, want := range map[string]Flaw{
		"step(t-1)": {Time: 1, Size: 1, Jump: true}, "t > 1 ? 0 : 2": {Time: 1, Size: -2, Jump: true}, "sin(3*t) + 1e-3*step(t-2.013)": {Time: 2.013, Size: 1e-3, Jump: true},
		"step(t-0.001)": {Time: 0.001, Size: 1, Jump: true}, "step(t-1) + 3*step(t-4)": {Time: 1, Size: 1, Jump: true}, "step(t-4.999)": {Time: 4.999, Size: 1, Jump: true},
		"abs(t-2.01)": {Time: 2.01}, "exp(-((t-3)/0.02)^2)": {Time: 3},
	} {
		flaw := Must(inspect(text))
		if flaw == nil || flaw.Jump != want.Jump {
			t.Fatalf("%s: got %v", text, flaw)
		}
		Near(t, text+": the time", flaw.Time, want.Time, 0.03)
		if want.Jump {
			Near(t, text+": the jump", flaw.Size, want.Size, 1e-9)
		}
	}
	for _, text := range []string{"1/(t-1)", "1/(t-1.0137)", "tan(t)", "sqrt(2-t)", "exp(t^3)"} {
		if _, err := inspect(text); err == nil {
			t.Errorf("%s passes as finite", text)
		}
	}
}

func FuzzTable(f *testing.F) {
	f.Add("t;v\n0;1,5\n1;2D0\n2;\"3\"\n")
	f.Fuzz(func(t *testing.T, text string) {
		if table, err := ReadTable("p", text, 0); err == nil {
			table.Func(1)
			if !slices.IsSorted(table.Times) || len(table.Times) != len(table.Values) {
				t.Errorf("%q gives %v", text, table)
			}
		}
	})
}
