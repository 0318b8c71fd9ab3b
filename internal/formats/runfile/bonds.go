package runfile

import (
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// faint, relative to the largest hop, is a little above the rounding of single precision.
const faint = 1e-6

// noteFaintBonds warns of an element of h that may be noise, where being a bond gives it a full V or drive.
func (f *File) noteFaintBonds() {
	t := f.table("model")
	if !t.Has("h") || f.Spec.Molecule != nil || t.Has("noise") && format(t.entries["noise"].value) == "0" && !f.stored {
		return
	}
	h, s := f.Model.Hamiltonian(), sieve{}
	for _, hop := range h.Hops {
		s.measure(hop, false)
	}
	for k, b := range f.Model.Bonds() {
		size := h.HopSize(k)
		if size == 0 || size >= faint*s.hop || !f.takesAsBond(b) {
			continue
		}
		f.note(t, "h", "element (%d, %d) is only %.2g, but makes its sites neighbours, for V and the drives; if it is rounding noise, start the run with model.noise = %g, and if not, with model.noise = 0",
			b.From+1, b.To+1, size*f.Model.Hbar(), faint)
		return
	}
}

// takesAsBond reports whether it matters that a pair are neighbours, however small their hop is.
func (f *File) takesAsBond(b model.Bond) bool {
	closesRing := b.From > b.To
	return f.Spec.NeighbourV != 0 || slices.ContainsFunc(f.Spec.Drives, func(d model.Drive) bool {
		among := d.Sites == nil || slices.Contains(d.Sites, b.From) && slices.Contains(d.Sites, b.To)
		return d.Term == model.Hopping && d.Bonds == nil && among || d.Term == model.Field && closesRing
	})
}

// noteIdlePhases warns of a Peierls drive whose bond has no hopping at any time.
func (f *File) noteIdlePhases() {
	if f.Spec.H == nil || slices.ContainsFunc(f.Spec.Drives, func(d model.Drive) bool { return d.Term == model.Hopping }) {
		return
	}
	h, bonds := f.Model.Hamiltonian(), f.Model.Bonds()
	for i, d := range f.Spec.Drives {
		carries := func(b model.Bond) bool {
			k := max(slices.Index(bonds, b), slices.Index(bonds, model.Bond{From: b.To, To: b.From}))
			return h.HopSize(k) != 0
		}
		if d.Bonds != nil && !slices.ContainsFunc(d.Bonds, carries) {
			f.note(f.driveTables[i], "bonds", "the phase does nothing, since these sites have no hopping between them")
		}
	}
}
