package runfile

import (
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/model"
)

func (f *File) readLeads() {
	for _, t := range f.document.tables["lead"] {
		var l model.Lead
		readContact(t, &l)
		readBand(t, &l)
		f.readFilling(t, &l)
		l.Heat = t.Boolean("heat", !f.stored) // a stored run without the key has no such column
		f.Spec.Leads = append(f.Spec.Leads, l)
	}
}

func readContact(t *Table, l *model.Lead) {
	sites := get(t, "site", nil, oneOrMore(toSite))
	switch {
	case len(sites) == 0:
		t.Fail("site", "give one site, or a list of them")
	case len(sites) == 1:
		l.Site = sites[0]
		t.refuse("has a meaning only for a lead that touches several sites", "weights", "coherent")
	default:
		l.Site, l.Contact = sites[0], &model.Contact{Sites: sites, Coherent: t.Boolean("coherent", false)}
		if t.Has("weights") {
			l.Contact.Weights = get(t, "weights", nil, listOf(toNumber))
		}
	}
}

func readBand(t *Table, l *model.Lead) {
	band := "chain"
	if t.Has("gamma") {
		band = "wide"
	}
	if t.Choice("band", band, "wide", "chain") == "wide" {
		l.Gamma = t.Positive("gamma", nil)
		t.refuse("has no meaning for a wide band, which has only gamma", "coupling", "hopping", "onsite")
	} else {
		t.refuse("has no meaning for a chain, which has coupling, hopping and onsite", "gamma")
		l.Coupling, l.Hopping, l.OnSite = t.Number("coupling", nil), t.Number("hopping", 1.0), t.Number("onsite", 0.0)
	}
}

func (f *File) readFilling(t *Table, l *model.Lead) {
	switch {
	case t.Has("temperature"):
		t.exclusive("beta", "temperature")
		l.Beta = 1 / (t.Positive("temperature", nil) * f.Units.Energy.Of(units.Boltzmann))
	case t.Has("beta"):
		l.Beta = t.Positive("beta", nil)
	}
	if t.Has("mu") {
		l.Mu = new(t.Number("mu", nil))
	}
	if t.Has("polarisation") {
		l.Polarisation = t.Number("polarisation", nil)
	}
}

func (f *File) readBath() {
	if f.document.tables["bath"] == nil {
		return
	}
	t, b := f.table("bath"), &f.Spec.Bath
	if t.Has("gamma") || !t.Has("spectrum") {
		b.Gamma = t.Between("gamma", nil, 0, 1e9)
	}
	if !t.Has("spectrum") {
		t.refuse("is the end of the phonons' spectrum, which is not given", "cutoff")
		return
	}
	text := f.document.expand(get(t, "spectrum", nil, toType[string]("a formula in omega, in quotes")))
	spectrum, err := waveform.Variables[float64]{"omega": func(omega float64) float64 { return omega }}.Compile(text)
	switch {
	case err != nil:
		t.Fail("spectrum", "%v", err)
	case !waveform.Mentions(text, "omega"):
		t.Fail("spectrum", "must depend on omega, the energy of a phonon; a parameter of that name would hide it")
	}
	b.Spectrum, b.Cutoff = spectrum, t.Positive("cutoff", nil)
}
