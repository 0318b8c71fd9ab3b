package job

import (
	"context"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

func (j *Job) endsWithSpectrum() bool {
	return j.Method.Local && j.File.Grid.Steps >= spectral.MinSteps
}

// writeSpectrum gives a dmft run that has reached its end the local spectral function. It reads only the last
// row of G, so the file does not depend on how often the run was resumed.
func (x *execution) writeSpectrum() error {
	last := x.File.Grid.Steps
	if !x.endsWithSpectrum() || x.tables.Entries <= last {
		return nil
	}
	s, err := spectrum.Compute(context.Background(), x.storedGreen(last, x.run.Equilibrium().Mu), spectrum.Options{})
	if err == nil && s.Folded != "" {
		x.keep(output.SpectrumFile + ": " + s.Folded)
	}
	if err == nil {
		err = s.WriteLocal(x.folder)
	}
	if err == nil {
		err = x.folder.Commit()
	}
	if err == nil {
		x.summary.Files = append(x.summary.Files, output.SpectrumFile)
	}
	return err
}
