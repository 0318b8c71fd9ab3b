package runfile

import (
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// readUnits follows the first look at a model's file, whose own units are the defaults. Those of the time and the field make ħ and the charge 1.
func (f *File) readUnits(energy any, length string) {
	if f.document.tables["units"] == nil {
		return
	}
	t, u := f.table("units"), &f.Units
	read := func(key string, kind units.Kind, fallback any, natural units.Unit) units.Unit {
		return get(t, key, fallback, func(v any) (unit units.Unit, _ error) {
			text, err := toText(v)
			if err != nil || text == natural.Name && text != "" {
				return natural, err
			}
			unit, err = kind.Find(text)
			if err == nil {
				t.entries[key].value = unit.Name
			}
			return unit, err
		})
	}
	u.Energy, u.Length = read("energy", units.Energy, energy, units.Unit{}), read("length", units.Length, length, units.Unit{})
	u.Time, u.Field = read("time", units.Time, u.NaturalTime().Name, u.NaturalTime()), read("field", units.Field, u.NaturalField().Name, u.NaturalField())
	if f.Err() != nil {
		f.Units = units.System{}
	}
	f.Spec.Hbar, f.Spec.Charge = u.Hbar(), u.Charge()
}
