package runfile

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

// pulseKeys describe a pulse of light.
var pulseKeys = []string{"photon_energy", "duration", "peak_field", "intensity", "polarisation", "phase", "centre"}

// pulse has the envelope f = exp(-rate s²), with s = t - centre. Its field is the derivative of
//
//	a(t) = amplitude f sin(frequency s + phase) / frequency - a₀ exp(-rate t²)
//
// where a₀ makes that start from 0. So it also ends at 0.
type pulse struct{ amplitude, frequency, phase, rate, centre float64 }

func (p pulse) formula() string {
	n := waveform.Number
	s := "(t-" + n(p.centre) + ")"
	carrier := "(" + n(p.frequency) + "*" + s + "+" + n(p.phase) + ")"
	start := p.amplitude * math.Exp(-p.rate*p.centre*p.centre) * math.Sin(p.phase-p.frequency*p.centre) / p.frequency
	return fmt.Sprintf("%s*exp(-%s*%s^2)*(cos%s-%s*%[3]s*sin%[4]s)+%[6]s*t*exp(-%[2]s*t^2)",
		n(p.amplitude), n(p.rate), s, carrier, n(2*p.rate/p.frequency), n(2*p.rate*start))
}

// lead is the default centre, in durations. The field has then risen to 4e-6 of its peak at t = 0.
const lead = 3

// addPulse adds a field for each direction that the polarisation has.
func (f *File) addPulse(t *Table, d model.Drive) {
	t.refuse("has no meaning beside a pulse of light, which has a polarisation", append([]string{"value", "table", "kick", "direction"}, tableKeys...)...)
	if d.Term != model.Field {
		t.Fail("term", "a pulse of light is a field")
	}
	duration := t.Positive("duration", nil)
	p := pulse{frequency: t.Positive("photon_energy", nil) / f.Units.Hbar(), phase: t.Number("phase", 0.0), rate: 2 * math.Ln2 / (duration * duration), centre: lead * duration}
	f.PhotonEnergy = cmp.Or(f.PhotonEnergy, p.frequency*f.Units.Hbar())
	if t.Has("centre") {
		p.centre = t.Number("centre", nil)
	}
	if early := math.Exp(-p.rate * math.Pow(max(0, p.centre), 2)); early > 1e-2 {
		f.note(t, "centre", "the pulse is at %.2g of its peak at t = 0, which distorts it; put its centre at %g or later", early, 2*duration)
	}
	jones := f.readPolarisation(t)
	if t.exclusive("peak_field", "intensity") == "peak_field" { // which is the long half axis of the ellipse
		p.amplitude = t.Number("peak_field", nil) / math.Sqrt((1+cmplx.Abs(jones[0]*jones[0]+jones[1]*jones[1]+jones[2]*jones[2]))/2)
	} else {
		p.amplitude = f.Units.Amplitude(t.Between("intensity", nil, 0, 1e30))
		if f.Units.Field.Name == "" {
			t.Fail("intensity", "it is in W/cm², so it needs the table [units]")
		}
	}
	number := d.Name
	for axis, part := range jones {
		if part == 0 || f.Err() != nil {
			continue
		}
		own := p
		own.amplitude, own.phase = p.amplitude*cmplx.Abs(part), p.phase-cmplx.Phase(part)
		d.Axis = axis
		if cmplx.Abs(part) < 1 {
			d.Name = number + "_" + "xyz"[axis:axis+1]
		}
		f.addFormula(t, "photon_energy", d, own.formula())
	}
}

// readPolarisation returns the complex unit vector e of the field Re(e exp(-iωt)).
func (f *File) readPolarisation(t *Table) (jones [3]complex128) {
	if t.Has("polarisation") && !holdsText(t, "polarisation") {
		parts := get(t, "polarisation", nil, listOf(toComplex))
		if copy(jones[:], parts) < len(parts) {
			t.Fail("polarisation", "%d components, but space has three", len(parts))
		}
	} else {
		named := map[string][3]complex128{"x": {1}, "y": {0, 1}, "z": {0, 0, 1}, "left": {1, 1i}, "right": {1, -1i}}
		jones = named[t.Choice("polarisation", "x", "x", "y", "z", "left", "right")]
	}
	size := math.Hypot(math.Hypot(cmplx.Abs(jones[0]), cmplx.Abs(jones[1])), cmplx.Abs(jones[2]))
	if !(size > 0 && size < math.Inf(1)) {
		t.Fail("polarisation", "it must be finite, and not zero")
	}
	for axis := range jones {
		jones[axis] /= complex(size, 0)
	}
	return jones
}
