package output

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// MomentumFile has n(k, t).
const MomentumFile = "momentum.csv"

// Momentum is the observer that writes the occupation of each k point. An entry is the time, and then for each
// k point and orbital the occupations of the spins up and down.
type Momentum struct {
	Ledger
	model  *model.Model
	basis  *basis.Basis
	n      int
	spins  bool
	every  int
	entry  []complex128
	values []float64
}

// NewMomentum writes every so many steps.
func NewMomentum(f *Folder, m *model.Model, freedom model.Freedom, every int) (*Momentum, error) {
	o := &Momentum{model: m, basis: basis.New(m, basis.KindFor(freedom)), n: m.Sites(), spins: freedom.Spins, every: every, entry: make([]complex128, 1+m.Momenta()*m.Sites())}
	o.Ledger = newLedger(len(o.entry), o.write, len(o.entry))
	columns := slices.Concat([]string{"t"}, MomentumNames(m), []string{"n"})
	if o.spins {
		columns = append(columns, "n_up", "n_down")
	}
	for i := 0; i < o.n && o.n > 1; i++ {
		columns = append(columns, fmt.Sprint("n_", i+1))
	}
	_, err := o.create(f, MomentumFile, columns)
	return o, err
}

// Observe implements propagate.Observer.
func (o *Momentum) Observe(s *propagate.Slice) error {
	if s.Step%o.every != 0 {
		return nil
	}
	o.entry[0] = complex(s.Time, 0)
	for at := range len(o.entry) - 1 {
		o.entry[1+at] = complex(o.basis.OccupationAt(s.Momentum, at/o.n, at%o.n, basis.Up), o.basis.OccupationAt(s.Momentum, at/o.n, at%o.n, basis.Down))
	}
	return o.add(o.entry)
}

// MomentumNames are those of the columns of k.
func MomentumNames(m *model.Model) []string { return []string{"k_x", "k_y", "k_z"}[:m.Dimensions()] }

// Momenta appends k of a point, whose phase along each lattice vector lies above -π. Without positions, it is those phases.
func Momenta(dst []float64, m *model.Model, point int) []float64 {
	var phases [3]float64
	mesh := m.KPoints()
	for axis, length := range mesh {
		step := point % length
		if 2*step > length {
			step -= length
		}
		phases[axis], point = 2*math.Pi*float64(step)/float64(length), point/length
	}
	k := m.Momentum(phases[:len(mesh)])
	return append(dst, k[:m.Dimensions()]...)
}

func (o *Momentum) write(entry []complex128) (err error) {
	start := strconv.AppendFloat(nil, real(entry[0]), 'g', 15, 64)
	for k := 0; 1+k*o.n < len(entry) && err == nil; k++ {
		orbitals, sum := entry[1+k*o.n:][:o.n], 0i
		for _, v := range orbitals {
			sum += v
		}
		o.values = append(Momenta(o.values[:0], o.model, k), real(sum)+imag(sum))
		if o.spins {
			o.values = append(o.values, real(sum), imag(sum))
		}
		for i := 0; i < o.n && o.n > 1; i++ {
			o.values = append(o.values, real(orbitals[i])+imag(orbitals[i]))
		}
		err = o.files[0].addAfter(start, o.values...)
	}
	return err
}
