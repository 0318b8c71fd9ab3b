package spectrum

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// channel is a named part of the local spectrum.
type channel struct {
	suffix string
	Pair
}

// channels lists the whole, the spins if they differ, and the orbitals if there are several.
func (s *Spectrum) channels() []channel {
	n, list := s.g.Model.Sites(), []channel{{"", s.Pair}}
	spins := []string{"_up", "_down"}[:2*(s.g.Spins-1)]
	for spin, name := range spins {
		list = append(list, channel{name, mean(s.Orbitals[spin*n:][:n], 1)})
	}
	for i := 0; i < n && n > 1; i++ {
		list = append(list, channel{fmt.Sprint("_", i+1), mean(s.Orbitals[i:], n)})
	}
	for spin, name := range spins {
		for i := 0; i < n && n > 1; i++ {
			list = append(list, channel{fmt.Sprint(name, "_", i+1), s.Orbitals[spin*n+i]})
		}
	}
	return list
}

// WriteLocal writes output.SpectrumFile.
func (s *Spectrum) WriteLocal(folder *output.Folder) error {
	names, columns := []string{"omega"}, [][]float64{s.Omegas()}
	for _, c := range s.channels() {
		names, columns = append(names, "A"+c.suffix, "occupied"+c.suffix), append(columns, c.A, c.Occupied)
	}
	return folder.WriteTable(output.SpectrumFile, names, output.Rows(columns...))
}

func (s *Spectrum) writeMomenta(folder *output.Folder) error {
	names, rows := []string{"omega"}, [][]float64(nil)
	for point, pair := range s.Points {
		for m := range pair.A {
			row := append(make([]float64, 0, 6), s.PointsAxis.Omega(m))
			rows = append(rows, append(output.Momenta(row, s.g.Model, point), pair.A[m], pair.Occupied[m]))
		}
	}
	names = append(append(names, output.MomentumNames(s.g.Model)...), "A", "occupied")
	return folder.WriteTable(output.MomentumSpectrumFile, names, rows)
}

func (p *Probes) write(folder *output.Folder) error {
	var rows [][]float64
	for pulse, pair := range p.Pairs {
		rows = append(rows, output.Rows(slices.Repeat(p.Times[pulse:pulse+1], p.Points), p.Omegas(), pair.A, pair.Occupied)...)
	}
	return folder.WriteTable(output.TimeSpectrumFile, []string{"t", "omega", "A", "photoemission"}, rows)
}
