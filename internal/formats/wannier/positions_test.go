package wannier

import (
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

const (
	oneOrbital     = "t\n1\n3\n1 1 1\n-1 0 0 1 1 -1 0\n0 0 0 1 1 0 0\n1 0 0 1 1 -1 0\n"
	positionMatrix = "t\n1\n3\n-1 0 0 1 1 0.1 0 0 0 0 0\n0 0 0 1 1 0.5 0 0.6 0 0.7 0\n1 0 0 1 1 0.3 0 0 0 0 0\n"
	centres        = "2\nt\nX 0.5 0.6 0.7\nC 0 0 0\n"
	cell           = "begin unit_cell_cart\nang\n2 0 0\n0 3 0\n0 0 4\nend unit_cell_cart\n"
	tightBinding   = "t\n2 0 0\n0 3 0\n0 0 4\n1\n3\n1 1 1\n\n-1 0 0\n1 1 -1 0\n\n0 0 0\n1 1 0 0\n\n1 0 0\n1 1 -1 0\n" +
		"\n-1 0 0\n1 1 0.1 0 0 0 0 0\n\n0 0 0\n1 1 0.5 0 0.6 0 0.7 0\n\n1 0 0\n1 1 0.3 0 0 0 0 0\n"
)

func build(h *Hamiltonian) (*model.Model, error) {
	return model.New(model.Spec{Hops: h.Hops(nil), KPoints: []int{1, 1, 1}, Vectors: h.Vectors, Positions: h.Centres, Dipoles: h.Dipoles(nil)})
}

func TestThePositionMatrixCountsByItsHermitianPart(t *testing.T) {
	m := Must(build(Must(Read("x", tightBinding))))
	state := m.NewState(false)
	state.Hops[0] = 1
	Near(t, "twice the dipole", m.Hamiltonian().Polarisation(0, &state), 0.4, 1e-15)
	if got := m.Positions()[0]; got != (model.Vector{0.5, 0.6, 0.7}) {
		t.Errorf("the centre is %v", got)
	}
}

func TestAFileWithPositionsThatIsCutShortIsRefused(t *testing.T) {
	for lines := 1; lines < strings.Count(tightBinding, "\n"); lines++ {
		_, err := Read("x", strings.Join(strings.Split(tightBinding, "\n")[:lines], "\n"))
		Refused(t, err, "x:")
	}
	Refused(t, Must(Read("x", oneOrbital)).ReadPositionMatrix("r", positionMatrix[:len(positionMatrix)-25]), "2 of the 3 elements")
	Refused(t, Must(Read("x", oneOrbital)).ReadCentres("c", centres+"X 0 0 0"), "2 lines begin with X")
	_, err := ReadCell("w", strings.Replace(cell, "0 3 0\n", "", 1), false)
	Refused(t, err, "w:")
	_, err = ReadCell("w", cell+"bands_plot = true\nbands_plot_mode : cut\n", false)
	Refused(t, err, "relabelled")
}

// Whatever the files hold, they are refused as bad input, or give a model or its own error.
func FuzzPositions(f *testing.F) {
	f.Add(tightBinding, positionMatrix, centres, cell)
	f.Fuzz(func(t *testing.T, whole, matrix, xyz, win string) {
		h, err := Read("x", whole)
		if err != nil {
			Refused(t, err, "x:")
		} else {
			_, _ = build(h)
		}
		for _, read := range []func(*Hamiltonian) error{
			func(h *Hamiltonian) error { return h.ReadPositionMatrix("f", matrix) },
			func(h *Hamiltonian) error { return h.ReadCentres("f", xyz) },
		} {
			h = Must(Read("x", oneOrbital))
			err = read(h)
			if err == nil {
				h.Vectors, err = ReadCell("f", win, true)
			}
			if err != nil {
				Refused(t, err, "f:")
			} else if m, err := build(h); err == nil && m.Sites() != 1 {
				t.Errorf("%d sites", m.Sites())
			}
		}
	})
}
