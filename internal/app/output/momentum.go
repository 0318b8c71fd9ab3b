package output

import (
	"fmt"
	"math"
	"strconv"

	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// MomentumFile has n(k, t).
const MomentumFile = "momentum.csv"

// Momentum is the observer that writes the occupation of each k point. An entry is the time, and then for each
// k point and orbital the occupations of the spins up and down.
type Momentum struct {
	Ledger
	mesh   []int
	n      int
	spins  bool
	every  int
	entry  []complex128
	values []float64
}

// NewMomentum writes every so many steps.
func NewMomentum(f *Folder, m *model.Model, spins bool, every int) (*Momentum, error) {
	o := &Momentum{mesh: m.KPoints(), n: m.Sites(), spins: spins, every: every, entry: make([]complex128, 1+m.Momenta()*m.Sites())}
	o.Ledger = newLedger(len(o.entry), o.write, len(o.entry))
	columns := []string{"t"}
	for axis := range o.mesh {
		columns = append(columns, "k_"+axes[axis:axis+1])
	}
	columns = append(columns, "n")
	if spins {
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
	size := (len(o.entry) - 1) * o.n
	o.entry[0] = complex(s.Time, 0)
	for k := range len(o.entry) - 1 {
		at := k*o.n + k%o.n
		o.entry[1+k] = complex(real(s.Momentum[at]), real(s.Momentum[len(s.Momentum)-size+at]))
	}
	return o.add(o.entry)
}

// Momenta returns k along each axis of a mesh, in radians per cell and above -π.
func Momenta(dst []float64, mesh []int, point int) []float64 {
	for _, length := range mesh {
		m := point % length
		if 2*m > length {
			m -= length
		}
		dst, point = append(dst, 2*math.Pi*float64(m)/float64(length)), point/length
	}
	return dst
}

func (o *Momentum) write(entry []complex128) (err error) {
	start := strconv.AppendFloat(nil, real(entry[0]), 'g', 15, 64)
	for k := 0; 1+k*o.n < len(entry) && err == nil; k++ {
		orbitals, sum := entry[1+k*o.n:][:o.n], 0i
		for _, v := range orbitals {
			sum += v
		}
		o.values = append(Momenta(o.values[:0], o.mesh, k), real(sum)+imag(sum))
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
