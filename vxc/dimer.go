package vxc

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/dimer"
	"github.com/keldysh-go/keldysh/propagate"
)

// Dimer is the equilibrium field of the half-filled Hubbard dimer, Vxc(t - t'), on each site and
// between neighbours. It is exact for the undriven dimer, and gives approximate spectra for a
// half-filled chain. At equal times it cancels, so the densities are those of Hartree-Fock.
type Dimer struct{}

func (Dimer) source(p *problem) (source, traits, error) {
	h := p.model.Hamiltonian()
	if err := p.requireHalfFilledGround("dimer"); err != nil {
		return nil, traits{}, err
	}
	d := dimer.Dimer{U: h.Interaction.U[0], Hopping: p.hopping()}
	uniform := d.Hopping > 0 && slices.Min(h.Interaction.U) == slices.Max(h.Interaction.U)
	for _, b := range p.bonds {
		uniform = uniform && cmplx.Abs(h.OneBody.At(b.To, b.From)) > (1-1e-12)*d.Hopping
	}
	if !uniform {
		return nil, traits{}, refuse("dimer", "the same U on every site, and the same hopping on every bond")
	}
	field := Custom{Guarantees: propagate.Conserving, Potential: func(v contour.Matrix, at *Point) {
		onSite, between := d.Hole(at.Time - at.Prime)
		if at.Branch == contour.Greater {
			onSite, between = d.Electron(at.Time - at.Prime)
		}
		for i := range v.N {
			v.Set(i, i, onSite)
		}
		for _, b := range p.bonds {
			v.Set(b.From, b.To, between)
			v.Set(b.To, b.From, between)
		}
	}}
	if p.n == 2 {
		field.Start = ExactStart
	}
	s, t, err := field.source(p)
	if len(h.Drives) > 0 {
		t.guarantees &^= propagate.Energy // the field does not follow a change of U
		t.advice = append(t.advice, "the dimer field belongs to equilibrium: under a drive its densities are those of Hartree-Fock")
	}
	return s, t, err
}
