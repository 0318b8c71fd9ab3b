package output

import (
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// Input is what defines a run: run.toml and the files that it refers to, by relative path.
type Input struct {
	Files    map[string][]byte
	Identity []byte // of its checkpoints
	Spared   string // if not "", a file that the folder has in a wording of the user's, which stays
}

// identityName keeps the identity among the files. It is stored, not derived again, so that it
// outlives a release that adds keys.
const identityName = "identity"

const storedInputFile = CheckpointDir + "/input"

// checkpointName matches the files of package checkpoints. They carry their own checksums, so the
// record of a run covers them without listing them.
var checkpointName = regexp.MustCompile(`^(input|\d{8,}(\.\d+of\d+)?\.(rows|state))(\` + durable.Suffix + `)?$`)

// checkpointFiles lists the files of the checkpoints, the oldest first and the input last.
func checkpointFiles(dir *durable.Dir) (files []string, err error) {
	names, err := dir.Names(CheckpointDir)
	for _, name := range names {
		if checkpointName.MatchString(name) {
			files = append(files, path.Join(CheckpointDir, name))
		}
	}
	return files, err
}

// differing returns the names of the files that the folder does not have yet, run.toml last.
func (f *Folder) differing(input Input) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(input.Files)), func(name string) bool {
		return name == input.Spared || f.holds(name, input.Files[name])
	})
}

// AdmitInput is Admit for WriteInput.
func (f *Folder) AdmitInput(input Input) error {
	names := append(f.differing(input), noteFiles...)
	if f.policy == fresh {
		taken, err := checkpointFiles(f.dir)
		if err != nil {
			return err
		}
		names = append(names, taken...)
	}
	return f.Admit(names...)
}

// ShowInput writes files of the input for the user to read. Those that are already right are left alone.
func (f *Folder) ShowInput(input Input) error {
	for _, name := range f.differing(input) {
		if err := f.WriteFile(name, input.Files[name]); err != nil {
			return err
		}
	}
	if text := input.Files[RunFile]; f.record[runOwner][RunFile] != nil && f.holds(RunFile, text) {
		f.record.set(runOwner, RunFile, version{Digest: durable.DigestOf(text)}) // an edit may have led to it
	}
	return f.Commit()
}

// WriteInput shows the input, and stores it with checksums beside the checkpoints.
func (f *Folder) WriteInput(input Input) error {
	if err := f.ShowInput(input); err != nil {
		return err
	}
	dir, err := f.Checkpoints()
	if err != nil {
		return err
	}
	files := maps.Clone(input.Files)
	files[identityName] = input.Identity
	if err := checkpoints.WriteInput(dir, files); err != nil {
		return err
	}
	return f.dir.Sync(".")
}

// Checkpoints returns the path of the folder of checkpoints, to be opened at once, and makes that if need be.
func (f *Folder) Checkpoints() (string, error) {
	if err := f.mkdir(CheckpointDir); err != nil {
		return "", err
	}
	dir, err := f.Locate()
	return filepath.Join(dir, CheckpointDir), err
}

// StoredInput returns the copy of the input that has checksums.
func StoredInput(dir string) (Input, error) {
	files, err := checkpoints.ReadInput(filepath.Join(dir, CheckpointDir))
	identity := files[identityName]
	delete(files, identityName)
	return Input{Files: files, Identity: identity}, err
}

func (f *Folder) storedInput() (Input, error) {
	dir, err := f.Locate()
	if err != nil {
		return Input{}, err
	}
	return StoredInput(dir)
}
