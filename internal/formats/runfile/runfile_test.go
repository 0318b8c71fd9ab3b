package runfile_test

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const clean = `[model]
lattice = "chain"
sites = 3
U = 2.0

[initial]
beta = inf
mu = 0.5

[[drive]]
term = "onsite"
sites = [1]
value = 5.0

[method]
name = "kbe"
self_energy = "second-born"

[time]
dt = 0.025
t_max = 1.0
`

func load(text string, assignments ...string) (*runfile.File, error) {
	f, err := runfile.LoadFrom(func(path string, _ int) ([]byte, error) {
		if data, ok := map[string]string{"q.toml": text, "short.csv": "0,0\n0.5,1\n", "pulse.csv": "0,0\n2,1\n", "inputs/drive_1.csv": "0,0\n2,1\n"}[path]; ok {
			return []byte(data), nil
		}
		return nil, textfile.Errorf(path, "cannot be read")
	}, "q.toml", assignments)
	if err != nil {
		return nil, err
	}
	m, err := method.Read(f)
	if err != nil {
		return nil, err
	}
	_, err = m.New(f.Model, f.Initial, f.Grid, method.Settings{})
	return f, f.Locate(err)
}

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func TestSpellingAndEncodingChangeNothing(t *testing.T) {
	want, crlf := string(Must(load(clean)).Resolved()), edit("\n", "\r\n")
	texts := []string{
		want, "\ufeff" + clean, crlf, edit("\n", "\r"), strings.ToUpper(clean), strings.ToLower(clean), edit("2.0", "2", "sites = 3", "sites = 3.0"),
		edit("inf", `"Inf"`), edit("second-born", "Second_Born"), "# Gr\xfcn\n" + clean, edit("[[drive]]", "[drive]"),
		`model = {lattice = "chain", sites = 3, U = 2}` + "\ninitial.beta = inf\ninitial.mu = 0.5\n" +
			`drive = [{term = "onsite", sites = [1], value = 5}]` + "\n" + "[method]" + strings.Split(clean, "[method]")[1],
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			texts = append(texts, Must(unicode.UTF16(order, mark).NewEncoder().String(crlf)))
		}
	}
	for _, text := range texts {
		if f, err := load(text); err != nil || string(f.Resolved()) != want {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestBadInputNamesLineKeyAndCause(t *testing.T) {
	matrix := func(h string) string { return edit(`lattice = "chain"`+"\nsites = 3", "h = "+h+"\n") }
	for text, want := range map[string]string{
		edit("self_energy", "self_enrgy"):          `q.toml:17: unknown key "self_enrgy" in [method]; did you mean "self_energy"?`,
		edit("second-born", "secnd-born"):          `q.toml:17: method.self_energy: unknown name "secnd-born"; did you mean "second-born"?`,
		edit("[initial]", "[initail]"):             `q.toml:6: unknown table or key "initail"; did you mean "initial"?`,
		edit("U = 2.0", "dt = 2.0"):                `q.toml:4: unknown key "dt" in [model]; it belongs in [time]`,
		edit("U = 2.0", `U = "two"`):               `q.toml:4: model.U: must be a number, not "two"`,
		edit("U = 2.0", "U = nan"):                 "q.toml:4: model.U: must be a finite number, not nan",
		edit("U = 2.0", "U = 2,5"):                 "decimal point",
		edit("U = 2.0", "U = 1e999"):               "q.toml:4: model.U",
		edit("U = 2.0", "U = [1, 2]"):              "q.toml:4: model.U: 2 values for 3 sites",
		edit("U = 2.0", "U = 1\nu = 2"):            "q.toml:5: model.U is given twice; the first is at q.toml:4",
		edit("U = 2.0", "V = [[0,1],[1,0]]"):       "q.toml:4: model.V: 2 rows for 3 sites",
		edit("sites = 3", "sites = 3.5"):           "q.toml:3: model.sites: must be a whole number",
		edit("sites = 3", "sites = 1000000"):       "q.toml:3: model.sites: more than 1024",
		edit(`"chain"`, `"square"`):                "q.toml:3: model.sites: a square lattice needs one length per axis",
		edit(`"chain"`, "chain"):                   "q.toml:2: not valid TOML, in `lattice = chain`",
		edit("[1]", "[4]"):                         "q.toml:12: drive.1.sites: site 4 is out of range",
		edit("[1]", "[0]"):                         "q.toml:12: drive.1.sites: site 0 is out of range",
		edit("5.0", `"sin(t"`):                     "q.toml:13: drive.1.value: the formula does not parse",
		edit("value = 5.0", `table = "short.csv"`): "q.toml:13: drive.1.table: short.csv covers t = 0 to 0.5, but the run needs 0 to 1",
		edit("value = 5.0", `table = "gone.csv"`):  "q.toml:13: drive.1.table: gone.csv: cannot be read",
		edit("value = 5.0", ""):                    "q.toml:10: drive.1.value: give either value or table",
		edit("0.025", "0"):                         "q.toml:20: time.dt: must be greater than 0",
		edit("0.025", "1e-11"):                     "q.toml:21: time.t_max: 1e+11 steps",
		edit("inf", "-1"):                          "q.toml:7: initial.beta: -1 is not between",
		edit("mu = 0.5", "electrons = 7"):          "q.toml:8: initial.electrons: 7 is not between 0 and 6",
		edit("mu = 0.5", "mu = 0\nelectrons = 2"):  "q.toml:9: initial.electrons: give either mu or electrons, not both",
		edit("[time]", "order = 9\n[time]"):        "q.toml:19: method.order: 9 is not between 2 and 8",
		clean + "[checkpoint]\nevery = \"soon\"":   "q.toml:23: checkpoint.every: must be a number of steps",
		strings.Split(clean, "[time]")[0]:          "q.toml: the table [time] is missing",
		matrix(`[[0, "1i"], ["1i", 0]]`):           "q.toml:2: model.h: not Hermitian: element (1, 2)",
		matrix(`[[0, 1], [1]]`):                    "q.toml:2: model.h: row 2 has 1 elements",
		matrix(`[["nan"]]`):                        "q.toml:2: model.h: NaN is not a finite number",
		matrix(strings.Repeat("[", 1e6)):           "q.toml:2:",
		"\x00\x00\x01":                             "q.toml: not a text file",
	} {
		_, err := load(text)
		if bad := (*textfile.Error)(nil); !errors.As(err, &bad) || !strings.Contains(err.Error(), want) {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}

func TestComplexElementsInEveryForm(t *testing.T) {
	h := Must(load(clean, `model.h=[[1, "0.5 - 2i", [0, 1]], ["0.5+2J", 0, "i"], ["-1im", "-i", 0]]`)).Model.Hamiltonian().OneBody
	if h.At(0, 1) != 0.5-2i || h.At(0, 2) != 1i || h.At(1, 2) != 1i {
		t.Errorf("h = %v", h)
	}
}

func TestSetOverridesAnyKey(t *testing.T) {
	f := Must(load(clean, "model.u=[1, 2, 3]", "initial.electrons=2", "drive.table=pulse.csv", "drive[2].term=U", "drive.2.value=max(t, .5)",
		"method.name=exact", "checks.tolerance=.5", "drive.1.sites=", "time.t_max=0.51"))
	h := f.Model.Hamiltonian()
	h.SetTime(1)
	if h.Interaction.U[2] != 4 || h.OneBody.At(2, 2) != 0.5 || f.Initial.Electrons != 2 || f.Tolerance != 0.5 || f.Grid.Steps != 21 {
		t.Errorf("got\n%s", f.Resolved())
	}
	if notes := strings.Join(f.Notes(), "\n"); !strings.Contains(notes, "q.toml:17: method.self_energy: ignored") || !strings.Contains(notes, "ends at t = 0.525") {
		t.Errorf("the notes are %q", notes)
	}
	if again := Must(load(string(f.Resolved()))); again.SamePhysics(f) != nil || string(again.Identity()) != string(f.Identity()) {
		t.Errorf("the resolved file differs:\n%s", again.Resolved())
	}
	for assignment, want := range map[string]string{
		"U=2": "belongs in [model]", "model.hoping=1": `did you mean "hopping"`, "drive.3.value=1": "which of the 1 drives", "time.dt=x": "--set time.dt=x: time.dt: must be a number",
	} {
		if _, err := load(clean, assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", assignment, err, want)
		}
	}
}

func FuzzRunFile(f *testing.F) {
	f.Add(clean, "model.U=1")
	const rest = "[initial]\ntemperature=300\nmu=0\nseed='pairing'\n[method]\nname='exact'\n[time]\ndt=0.1\nt_max=1\n"
	f.Add("[units]\nenergy='eV'\ntime='fs'\n[parameters]\na='2*b'\nb=1\n[model]\nlattice='honeycomb'\nsites=[2,2]\nregion='x<1'\nV='a/r'\nV_range=2\nonsite='x*y'\n"+
		"disorder=1\n[[shell]]\nsites=[1,2]\nU=1\nJ=0.1\n[[drive]]\nphoton_energy=1\nduration=2\nintensity=1e9\npolarisation=[1,'i']\n"+rest, "model.pairing=0.1i")
	f.Add("[model]\nvectors=[[1,0],[0,1]]\npositions=[[0,0],[0.5,0]]\nk_points=[2,2]\nzeeman=['x',0,1]\n[[hop]]\nsites=[1,2]\ncell=[1,0]\nvalue='exp(i)'\nspin='y'\n"+
		"[[drive]]\nterm='zeeman'\ndirection=[1,1]\nvalue='x*t'\n"+rest, "initial.seed=[[1,0,0],[0,1,0]]")
	f.Add("[model]\nspinors=true\nh=[[0,1],[1,0]]\n[initial]\ndensity=[[0.5,0.1],[0.1,0.5]]\n[method]\nname='exact'\n[time]\ndt=0.1\nt_max=1\n", "model.positions=[[0]]")
	f.Add(edit("5.0", `"t<1?sin(t)^2:0"`), `model.h=[[0,"i"],["-i",0]]`)
	f.Fuzz(func(t *testing.T, text, assignment string) {
		file, err := load(text, assignment)
		if bad := (*textfile.Error)(nil); err != nil && !errors.As(err, &bad) {
			t.Fatalf("not reported as bad input: %v", err)
		} else if err == nil {
			if _, err := load(string(file.Resolved())); err != nil {
				t.Errorf("the resolved file does not load: %v", err)
			}
		}
	})
}
