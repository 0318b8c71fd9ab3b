package propagate

// Brancher is a Stepper that can look ahead from a kicked state.
type Brancher interface {
	// Branch applies exp(-i Σ kick_i n_i) at the newest step, which must be at least LeadIn, and
	// returns the site densities after each of the next steps, to second order in dt or
	// better. The stepper is then as it was before.
	Branch(kick []float64, steps int) ([][]float64, error)
}

// Estimator is a Stepper that knows, before Start, what its run will take.
type Estimator interface {
	Cost() Cost
}

// Cost is an estimate for a whole run.
type Cost struct {
	Memory         float64 // bytes at the peak
	Records, State float64 // bytes that a Storable hands out, in all and per checkpoint
	KernelFlops    float64 // operations in large matrix products
	PlainFlops     float64 // other operations
	Power          float64 // the time to reach a step grows as this power of it
}

// Storable is state that can be saved and restored to the bit. It has two kinds of data:
// records, which never change once they exist and so are saved once, and the state proper.
type Storable interface {
	// Records is the number of records so far.
	Records() int
	// Record returns one. It may be called from several goroutines, and may call room once
	// for work space to return its data in.
	Record(i int, room func(elements int) []complex128) []Array
	// State returns the rest. The data need not be copies.
	State() []Array

	// RestoreRecord is called for each record in order, on a new object and in place of Start.
	// It must check the sizes, and not keep the data.
	RestoreRecord(i int, arrays [][]complex128) error
	// RestoreState is called last. It must check the sizes, and may keep the data.
	RestoreState(arrays [][]complex128) error
}

// Array is a list of numbers to be stored.
type Array struct {
	Data []complex128
	// Stride, if not 0, says that elements this far apart sample a smooth function, which
	// makes them compress.
	Stride int
}

// Describer is a Stepper with more to report than every stepper has.
type Describer interface {
	Describe() Description
}

// Description is known before Start.
type Description struct {
	Spins   bool     // the slices tell the spins apart
	Columns []string // names of the values in Slice.Extra
	Audited Laws     // which of HoleSum, HoleOnTop and Bound apply
	Advice  []string // where this run leaves the range in which the method can be trusted

	Unstable bool // occupations that leave [0, 1] are a known instability, to be reported as it sets in
}

// Describe returns the stepper's Description, which is empty if it is no Describer.
func Describe(s Stepper) Description {
	if d, ok := s.(Describer); ok {
		return d.Describe()
	}
	return Description{}
}
