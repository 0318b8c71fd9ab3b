package compare

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/pelletier/go-toml/v2"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Setting is a key of the run files, as --set names it. A value is empty where the key is absent.
type Setting struct {
	Key       string `json:"key"`
	Reference string `json:"reference"`
	Run       string `json:"run"`
}

// readInput returns the values of run.toml by key.
func readInput(dir string) (map[string]string, error) {
	path := filepath.Join(dir, output.RunFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(path, data)
	if err != nil {
		return nil, err
	}
	var document map[string]any
	if err := toml.Unmarshal([]byte(text), &document); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	settings := map[string]string{}
	for name, table := range document {
		flatten(settings, name, table)
	}
	return settings, nil
}

func flatten(settings map[string]string, key string, value any) {
	switch v := value.(type) {
	case map[string]any:
		for name, inner := range v {
			flatten(settings, key+"."+name, inner)
		}
		return
	case []any:
		if slices.ContainsFunc(v, func(e any) bool { _, table := e.(map[string]any); return table }) {
			for i, inner := range v {
				flatten(settings, fmt.Sprint(key, ".", i+1), inner)
			}
			return
		}
	}
	settings[key] = fmt.Sprint(value)
}

func differingInput(reference, other map[string]string) []Setting {
	settings := []Setting{}
	if reference == nil || other == nil {
		return settings
	}
	both := maps.Clone(reference)
	maps.Copy(both, other)
	for _, key := range slices.Sorted(maps.Keys(both)) {
		if reference[key] != other[key] {
			settings = append(settings, Setting{key, reference[key], other[key]})
		}
	}
	return settings
}
