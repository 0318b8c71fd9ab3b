package waveform

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var pulseTimes, pulseValues = []float64{0, 0.5, 1, 1.5}, []float64{1.5, -2, 0.25, 4}

// pulse writes rows in a format with {t} for the time, {v} for the value, and {i} or {n} for an index from 0 or 1.
func pulse(header, format string) string {
	for i, t := range pulseTimes {
		header += strings.NewReplacer("{i}", fmt.Sprint(i), "{t}", fmt.Sprint(t), "{v}", fmt.Sprint(pulseValues[i]), "{n}", fmt.Sprint(i+1)).Replace(format) + "\n"
	}
	return header
}

func TestTimeIsFoundBesideIndicesUnitsAndRemarks(t *testing.T) {
	type form struct {
		header, format string
		column         int
	}
	forms := []form{
		{",t,field\n", "{i},{t},{v}", 3}, {",t,field\n", "{i},{t},{v}", 0}, {"\tt\tfield\n", "{i}\t{t}\t{v}", 3}, {`"t" "E"` + "\n", `"{n}" {t} {v}`, 0},
		{",x,y\n", "{i},{t},{v}", 0}, {",0,1\n", "{i},{t},{v}", 3}, {"0,1\n", "{t},{v}", 0}, {"", "{n} {t} {v}", 0}, {"E,t,step\n", "{v},{t},{i}", 0},
		{"# Iter  t  E(1)\n", "{i} {t} {v}", 3}, {"####\n# Iter t E(1)\n# [Iter n.] [hbar/H] [H/b]\n####\n", "{i} {t} {v}", 3},
		{"# step, time, field\n", "{i} {t} {v}", 3}, {"% i t E\n", "{i};{t};{v}", 0}, {"# 1:step 2:time 3:E\n", "{i} {t} {v}", 0},
		{"# columns: n  t [a. u.]  E (V/m)\n", "{i} {t} {v}", 0}, {"Step number  Time  Field strength\n", "{i} {t} {v}", 0}, {"# field t\n", "{v} {t}", 0},
		{"# column 1: step\n# column 2: time (fs)\n# column 3: field\n", "{i} {t} {v}", 3},
		{"n,t,E\n-,fs,V/m\n", "{i},{t},{v}", 3}, {"E,t\nV/m,fs\n", "{v},{t}", 0}, {"time step,time,E\n", "{i},{t},{v}", 3}, {"T,t,E\n", "300,{t},{v}", 3},
		{"4\n", "{t} {v}", 0}, {"4 2\n", "{t} {v}", 0}, {"4 0.5\n", "{t} 0 {v} 0", 3}, {"0.5 4\n", "{t} {v}", 0}, {"4 points\n", "{t} {v}", 0},
		{"4 0.5\nt E\n", "{t} {v}", 0}, {"# i t E\n4 3\n", "{i} {t} {v}", 0},
		{"t,field,remark\n", "{t},{v},ok", 0}, {"", "{t} {v} as planned", 0}, {"shot,t,E\n", "first,{t},{v}", 0}, {"", "a {t} {v}", 0}, {"", "{t};ok;{v}", 0},
		{"t,E,note\n", "{t},{v},\"two\nlines, one cell\"", 0}, {"\"E\n(V/m)\",\"time\n(fs)\"\n", "{v},{t}", 0}, {"| E | t |\n|---|---|\n", "| {v} | {t} |", 0},
		{"# field against time\n", "{t} {v} 0", 2}, {",t,a,b\n", ",{t},9,{v}", 3},
	}
	for _, heading := range []string{"Time", "t_fs", "time_s", "TimeFs", "t/fs", "t[au]", "Time (ps)", "t in fs", "Zeit", "temps", "times", "sim_time", "tau", "delay", "时间"} {
		forms = append(forms, form{"k0," + heading + ",E\n", "{i},{t},{v}", 3}, form{"# E " + heading + "\n", "{v} {t}", 0})
	}
	for _, f := range forms {
		text := pulse(f.header, f.format)
		table, err := Columns{Value: f.column}.Read("p", text)
		if err != nil || !slices.Equal(table.Times, pulseTimes) || !slices.Equal(table.Values, pulseValues) || table.Doubt != "" {
			t.Errorf("%q: got %v, %v", text, table, err)
		}
	}
}

func TestRemarksMayStandInSomeRowsOnly(t *testing.T) {
	for _, text := range []string{"0,1.5\n0.5,-2,peak\n1,0.25\n1.5,4,end", "0 1.5 shot 2\n0.5 -2\n1 0.25\n1.5 4", "note,t,E\n,0,1.5\npeak,0.5,-2\n,1,0.25\n,1.5,4"} {
		table, err := Columns{}.Read("p", text)
		if err != nil || !slices.Equal(table.Times, pulseTimes) || !slices.Equal(table.Values, pulseValues) {
			t.Errorf("%q: got %v, %v", text, table, err)
		}
	}
}

func TestExponentsNeedNoLetter(t *testing.T) {
	table := Must(Columns{}.Read("p", "0.0 0.10000000-119\n1.0 -0.25+001\n"))
	if !slices.Equal(table.Values, []float64{1e-120, -2.5}) {
		t.Errorf("got %v", table.Values)
	}
}

func TestAFirstRowThatLooksLikeACountStays(t *testing.T) {
	for text, want := range map[string][]float64{"0 3\n1 5\n2 4\n3 1": {3, 5, 4, 1}, "0,1\n1,5\n2,4": {1, 5, 4}, "E,t\n2,0\n1,0.5\n0,1": {2, 1, 0}} {
		table, err := Columns{}.Read("p", text)
		if err != nil || !slices.Equal(table.Values, want) {
			t.Errorf("%q: got %v, %v", text, table, err)
		}
	}
}

func TestAmbiguousTablesSaySo(t *testing.T) {
	for _, text := range []string{pulse("", "{i} {t} {v}"), pulse("a b c\n", "{i} {t} {v}"), pulse("# n t(fs) t(au) E\n", "{i} {t} {n} {v}")} {
		_, err := Columns{}.Read("p", text)
		Refused(t, err, "time_column")
		table := Must(Columns{Time: 2, Value: strings.Count(strings.Split(text, "\n")[1], " ") + 1}.Read("p", text))
		if !slices.Equal(table.Times, pulseTimes) || !slices.Equal(table.Values, pulseValues) || table.Doubt != "" {
			t.Errorf("%q with time_column: got %v", text, table)
		}
	}
	for text, column := range map[string]int{"0 0 5\n1 0.1 4\n2 0.9 6": 3, "t (fs),t (au),E\n0,0,1\n1,41,2": 3, "step,E\n0,5\n1,4": 0} {
		table := Must(Columns{Value: column}.Read("p", text))
		if table.TimeColumn != 1 || !strings.Contains(table.Doubt, "time_column") {
			t.Errorf("%q: got %v", text, table)
		}
	}
	_, err := Columns{Time: 4}.Read("p", pulse("", "{i} {t} {v}"))
	Refused(t, err, "time_column is 4, but there are 3 columns")
	_, err = Columns{Value: 2}.Read("p", pulse(",t,E\n", "{i},{t},{v}"))
	Refused(t, err, "the time is in column 2")
}

func TestWholeTimesAreNoIndex(t *testing.T) {
	for text, column := range map[string]int{"0 0\n1 0.5\n2 1": 0, "0 0 7\n1 0.5 7\n2 1 7": 2, "t a b\n0 0 7\n1 0.5 7\n2 1 7": 3, "0 3 7\n1 2 7\n2 4 7": 3} {
		table, err := Columns{Value: column}.Read("p", text)
		if err != nil || !slices.Equal(table.Times, []float64{0, 1, 2}) || table.Doubt != "" {
			t.Errorf("%q: got %v, %v", text, table, err)
		}
	}
}

func TestNamedColumnsBesideAnIndexAndUnits(t *testing.T) {
	for _, text := range []string{
		",t,re\n0,0.5,2\n", "\tt\tre\n0\t0.5\t2\n", "# t re\n0.5 2\n", "t (fs);re [eV]\n0,5;2\n", "t,re\nfs,eV\n# first\n0.5,2\n", ",t,re\n,0.5,2\n",
	} {
		var got []float64
		err := ReadNamed("p", text, []string{"t", "re"}, func(r *NamedRow) error {
			got = append(got, r.Number("t"), r.Number("re"))
			return nil
		})
		if err != nil || !slices.Equal(got, []float64{0.5, 2}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
