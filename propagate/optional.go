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
