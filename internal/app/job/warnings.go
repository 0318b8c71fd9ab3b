package job

import (
	"encoding/json"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// saveWarnings stores the warnings that the search for the initial state has raised. A resumed run
// takes that state from its checkpoint, so it would not raise them again.
func (x *execution) saveWarnings() error {
	warnings := x.warnings[x.vetted:]
	if len(warnings) == 0 {
		return x.folder.RemoveNote(output.WarningsNote)
	}
	data, err := json.Marshal(warnings)
	if err != nil {
		return err
	}
	return x.folder.WriteNote(output.WarningsNote, data)
}

// restoreWarnings raises those that saveWarnings has stored.
func (x *execution) restoreWarnings() error {
	data, err := x.folder.ReadNote(output.WarningsNote)
	if err != nil || data == nil {
		return err
	}
	var warnings []string
	if err := json.Unmarshal(data, &warnings); err != nil {
		return err
	}
	for _, warning := range warnings {
		if !slices.Contains(x.warnings, warning) {
			x.keep(warning)
		}
	}
	return nil
}
