// Package units knows the units of a laboratory. The constants are those of CODATA 2018.
package units

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Sizes are in eV, fs, Å and V/Å.
const (
	Hbar      = 0.6582119569509066
	Hartree   = 27.211386245988
	Bohr      = 0.529177210903
	Boltzmann = 8.617333262145179e-5 // per kelvin

	impedance = 376.730313668 // of the vacuum, in ohms
)

// Unit has an empty Name if none was chosen.
type Unit struct {
	Name string
	Size float64
}

// Kind is a quantity with the units that it can have. The first spelling of each is its name.
type Kind []struct {
	size      float64
	spellings string
}

// The kinds.
var (
	Energy = Kind{
		{1, "eV electronvolt"}, {1e-3, "meV"}, {Hartree, "hartree Ha Eh au a.u. atomic"}, {Hartree / 2, "rydberg Ry"}, {Boltzmann, "K kelvin"},
		{1.239841984332e-4, "cm^-1 cm-1 1/cm wavenumber"}, {2 * math.Pi * Hbar * 1e-3, "THz"},
	}
	Time = Kind{
		{1, "fs femtosecond femtoseconds"}, {1e-3, "as attosecond attoseconds"}, {1e3, "ps picosecond picoseconds"}, {1e6, "ns"}, {Hbar / Hartree, "au a.u. atomic"},
	}
	Length = Kind{{1, "angstrom Å A ang ångström angstroms"}, {10, "nm nanometre nanometer"}, {1e-2, "pm"}, {Bohr, "bohr a0 au a.u. atomic"}}
	Field  = Kind{
		{0.1, "V/nm GV/m"}, {1, "V/angstrom V/Å V/A V/ang"}, {1e-10, "V/m"}, {1e-8, "V/cm"}, {1e-5, "kV/cm"}, {1e-2, "MV/cm"}, {1e-4, "MV/m"},
		{Hartree / Bohr, "au a.u. atomic"},
	}
)

// Find ignores letter case, except where that tells milli from mega.
func (k Kind) Find(text string) (Unit, error) {
	text = strings.ReplaceAll(strings.ReplaceAll(text, " ", ""), "\u212b", "Å")
	var names []string
	for _, u := range k {
		spellings := strings.Fields(u.spellings)
		same := func(s string) bool {
			return strings.EqualFold(s, text) && (!strings.EqualFold(s[:1], "m") || s[0] == text[0])
		}
		if slices.ContainsFunc(spellings, same) {
			return Unit{spellings[0], u.size}, nil
		}
		names = append(names, spellings[0])
	}
	return Unit{}, fmt.Errorf("unknown unit %q; use one of %s", textfile.Clip(text), strings.Join(names, ", "))
}

// Of returns a size in this unit. Without a unit, a file's own is taken as it is.
func (u Unit) Of(size float64) float64 {
	if u.Name == "" {
		return 1
	}
	return size / u.Size
}

// System is the units of a run. Its zero value has ħ = 1 and no names.
type System struct{ Energy, Time, Length, Field Unit }

// Hbar is ħ in the units of energy and time.
func (s System) Hbar() float64 {
	if s.Energy.Name == "" || s.Time == s.NaturalTime() {
		return 1
	}
	return Hbar / (s.Energy.Size * s.Time.Size)
}

// Charge is the energy of an electron in a field of 1 at a distance of 1.
func (s System) Charge() float64 { return s.Energy.Of(s.Field.Size * s.Length.Size) }

// NaturalTime makes ħ = 1.
func (s System) NaturalTime() Unit { return Unit{"hbar/" + s.Energy.Name, Hbar / s.Energy.Size} }

// NaturalField makes the charge 1.
func (s System) NaturalField() Unit {
	return Unit{s.Energy.Name + "/e/" + s.Length.Name, s.Energy.Size / s.Length.Size}
}

// Amplitude is that of the field of a wave in a vacuum, whose intensity is given in W/cm².
func (s System) Amplitude(intensity float64) float64 {
	return s.Field.Of(math.Sqrt(2*impedance*intensity) * 1e-8)
}

// Names are those of the units, as results carry them. All are empty without units.
type Names struct {
	Energy string `json:"energy"`
	Time   string `json:"time"`
	Length string `json:"length"`
	Field  string `json:"field"`
}

// Names returns those of the system.
func (s System) Names() Names { return Names{s.Energy.Name, s.Time.Name, s.Length.Name, s.Field.Name} }

// Label puts a unit behind the name of an axis.
func Label(quantity, unit string) string {
	if unit == "" {
		return quantity
	}
	return quantity + " (" + unit + ")"
}

// Times is the product of two units, or empty without units.
func Times(left, right string) string {
	if right == "" {
		return ""
	}
	return left + " " + right
}

// Per is the quotient of two units, or empty without units.
func Per(above, below string) string {
	if below == "" {
		return ""
	}
	if strings.ContainsAny(below, "/^") {
		below = "(" + below + ")"
	}
	return above + "/" + below
}

// Line says in a line of text what the units are. It is empty without units.
func (n Names) Line() string {
	if n.Energy == "" {
		return ""
	}
	return fmt.Sprintf("units: %s, %s, %s and %s\n", n.Energy, n.Time, n.Length, n.Field)
}

// Axis returns the label of an axis with its unit, if it is one of the usual quantities.
func (n Names) Axis(label string) string {
	switch label {
	case "t", "t'", "t_prime", "probe time", "probe_time", "time since the probe":
		return Label(label, n.Time)
	case "ω", "ε", "omega", "energy", "work", "change since t = 0":
		return Label(label, n.Energy)
	case "A", "A(ω)", "per orbital and spin", "signal":
		return Label(label, Per("1", n.Energy))
	case "particles per unit time":
		return Label(label, Per("1", n.Time))
	case "current":
		return Label(label, Per(n.Length, n.Time))
	case "dipole moment":
		return Label(label, Times("e", n.Length))
	}
	return Label(label, n.Of(label))
}

var (
	plainColumn   = regexp.MustCompile(`^\w+$`)
	energyColumn  = regexp.MustCompile(`^(energy\w*|work|omega|voltage|level|v_(xc|ks)_\w+|(Vxc|Xi)_(re|im)|(Re|Im) Vxc)$`)
	densityColumn = regexp.MustCompile(`^(A|occupied|photoemission)(_\w+)?$`)
	flowColumn    = regexp.MustCompile(`^(lead_current_\d+|current_\d+_\d+)$`)
)

// Of returns the unit of a column of the program's tables, or "".
func (n Names) Of(column string) string {
	switch {
	case column == "t":
		return n.Time
	case column == "x" || column == "y" || column == "z":
		return n.Length
	case column == "k" || column == "distance" || strings.HasPrefix(column, "k_"):
		return Per("1", n.Length)
	case energyColumn.MatchString(column):
		return n.Energy
	case densityColumn.MatchString(column):
		return Per("1", n.Energy)
	case flowColumn.MatchString(column):
		return Per("1", n.Time)
	case !plainColumn.MatchString(column):
		return ""
	case strings.HasPrefix(column, "current_"):
		return Per(n.Length, n.Time)
	case strings.HasPrefix(column, "heat_current_"):
		return Per(n.Energy, n.Time)
	case strings.HasPrefix(column, "dipole_"):
		return Times("e", n.Length)
	}
	return ""
}
