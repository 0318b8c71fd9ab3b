package checkpoints

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

const inputName = "input"

// WriteInput keeps named files, such as a run's input, in a checkpoint folder that exists.
func WriteInput(dir string, files map[string][]byte) (err error) {
	folder, err := durable.OpenDir(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	w, err := createFile(folder, inputName, header{})
	if err != nil {
		return err
	}
	var e encoder
	for _, name := range slices.Sorted(maps.Keys(files)) {
		for _, data := range [][]byte{[]byte(name), files[name]} {
			e.add(frame{Kind: bytesFrame, Size: uint64(len(data))}, data, nil)
		}
	}
	e.writeTo(w)
	if err := w.finish(); err != nil {
		return err
	}
	return durable.Commit(w.file)
}

// ReadInput returns what WriteInput kept. Its error may be a *DamageError or a *VersionError.
func ReadInput(dir string) (map[string][]byte, error) {
	path := filepath.Join(dir, inputName)
	folder, err := durable.OpenDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &DamageError{path, "it is missing"}
	} else if err != nil {
		return nil, err
	}
	var texts [][]byte
	_, _, err = readFile(folder, inputName, func(f frame, payload []byte) error {
		data, err := unzip(f, payload, int(f.Size))
		texts = append(texts, data)
		return err
	})
	err = cmp.Or(err, folder.Close())
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for pair := range slices.Chunk(texts, 2) {
		if len(pair) < 2 {
			return nil, &DamageError{path, "a name has no content"}
		}
		files[string(pair[0])] = pair[1]
	}
	return files, nil
}
