package propagate

import "github.com/keldysh-go/keldysh/model"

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
	// Record returns the i-th record. It may be called from several goroutines, and may call room once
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

// DescribeFreedom returns the description of slices with that freedom.
func DescribeFreedom(f model.Freedom) Description {
	return Description{Spins: f.Spins, Transverse: f.Transverse, Pairs: f.Pairs}
}

// Freedom undoes DescribeFreedom.
func (d Description) Freedom() model.Freedom {
	return model.Freedom{Spins: d.Spins, Transverse: d.Transverse, Pairs: d.Pairs}
}

// Description is known before Start.
type Description struct {
	Spins             bool     // the slices tell the spins apart
	Transverse, Pairs bool     // they have those parts of a model.State
	Columns           []string // names of the values in Slice.Extra
	Audited           Laws     // which of the laws beyond Conserving apply
	Exempt            Laws     // which of those in it cannot be tested
	Advice            []string // where this run leaves the range in which the method can be trusted

	Open     bool // particles come in at the sites, as Slice.Sources says
	Unstable bool // occupations that leave [0, 1] are a known instability, to be reported as it sets in
	Adaptive bool // it divides dt until a step is accurate, so dt only sets where the state is measured
	// Piecewise says that it keeps its order across the jumps, kinks and kicks of the drives. Run then keeps its own stencils
	// between those, and takes a lead-in after each: up to 20 steps beyond the grid.
	Piecewise bool
	// Cusps says that the currents go as t ln t after t = 0 and after each jump, as under a wide band. The rules of Run then allow for that.
	Cusps bool
	// Relaxation is the rate at which reservoirs make even the most secluded level forget its past, or 0.
	Relaxation float64
}

// Describe returns the stepper's Description, which is empty if it is no Describer. An Integrator is always Adaptive.
func Describe(s Stepper) Description {
	var description Description
	if d, ok := s.(Describer); ok {
		description = d.Describe()
	}
	if _, ok := s.(Integrator); ok {
		description.Adaptive = true
	}
	return description
}

// Historian is a Stepper that keeps two-time functions.
type Historian interface {
	// History describes their storage at the newest step.
	History() History
	// Kept returns the first and the last step at which G is stored.
	Kept() (first, last int)
	// Row returns G at one of those steps and at all before it, and at some imaginary times. line counts the
	// k points, if there are any, of the spin up and then, if it differs, of the spin down. With Transverse spins, one line has the rows c↑ and c↓
	// of each site in turn. With Pairs it has c↑ and c†↓, which evolve under H - μN.
	Row(line, step int, taus []float64) (Row, error)
}

// Row is G of one spin at a first time t, as lists of matrices in the layout of contour.Matrix.
type Row struct {
	Lesser, Greater []complex128 // at (t, t'), from the first step that is kept up to t
	Mixed           []complex128 // at (t, -iτ); empty if there is no imaginary branch, or a memory window has dropped it
}

// History describes the storage of two-time functions.
type History struct {
	Storage    string  `json:"storage"`               // "dense", "compressed" or "window"
	Tolerance  float64 `json:"tolerance,omitempty"`   // of the compression
	From       int     `json:"from_step,omitempty"`   // at which that began
	Rank       int     `json:"max_rank,omitempty"`    // of a compressed block
	MemoryTime float64 `json:"memory_time,omitempty"` // of a window
	// DroppedBefore is the time before which a compressed history has been dropped, since G has decayed over the distance from there.
	DroppedBefore float64 `json:"dropped_before,omitempty"`
	Beta          float64 `json:"beta,omitempty"`             // the length of the imaginary branch, if there is one; finite also for a ground state
	Single        bool    `json:"single_precision,omitempty"` // of G between different times, until it is compressed
	Bytes         float64 `json:"bytes"`
	DenseBytes    float64 `json:"dense_bytes"` // that the whole history would take without either
}

// Ranks are processes that share the k points of a run, as those of MPI do. Each stores and steps only its own points.
type Ranks interface {
	Rank() int
	Size() int
	// Sum replaces a vector by its sum over the ranks.
	Sum(v []complex128)
	// Exchange sends a message to each rank, and returns one from each. They hold until the next call.
	Exchange(messages [][]complex128) [][]complex128
}
