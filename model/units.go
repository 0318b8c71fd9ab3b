package model

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Hbar is that of the Spec. Every energy of a Model, of its Initial and of its runs is one of the Spec divided by this: a frequency.
func (m *Model) Hbar() float64 { return m.hbar }

func (m *Model) setUnits(spec Spec) error {
	m.hbar, m.charge = cmp.Or(spec.Hbar, 1), cmp.Or(spec.Charge, 1)
	for _, v := range [2]float64{m.hbar, m.charge} {
		if !(v > 1e-15 && v < 1e15) {
			return errorf("units.energy", "these units make a constant of nature %g; choose some that suit each other", v)
		}
	}
	return nil
}

// convert divides the undriven model by ħ. The drives keep their values, and have that factor in their weights.
func (m *Model) convert(Spec) error {
	if m.hbar == 1 {
		return nil
	}
	factor := 1 / m.hbar
	lists := [][]float64{m.onSite, m.u, m.zeeman[0], m.zeeman[1], m.zeeman[2]}
	if c := m.molecule; c != nil {
		c.Core, lists = factor*c.Core, append(lists, c.Integrals)
	}
	if p := m.phonons; p != nil {
		p.Frequency, lists = factor*p.Frequency, append(lists, p.Coupling)
	}
	for _, list := range lists {
		floats.Scale(factor, list)
	}
	for _, list := range append(m.amplitudes[:], m.pairing) {
		linalg.Scale(list, factor)
	}
	for _, list := range m.v {
		for i := range list {
			list[i].Value *= factor
		}
	}
	for i := range m.exchange {
		m.exchange[i].J *= factor
	}
	m.convertReservoirs()
	return nil
}
