package output

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// ReplacementDir is the folder, inside that of a run, of the run that is to replace it once it is whole.
const ReplacementDir = "replacement" + durable.Suffix

// adoptionMark exists from when the earlier run is gone until the last file of its replacement has moved up.
const adoptionMark = recordDir + "/adopting"

// AwaitsReplacement reports whether the run in dir is being replaced.
func AwaitsReplacement(dir string) bool {
	return Newest(dir) != dir || exists(filepath.Join(dir, filepath.FromSlash(adoptionMark)))
}

// Newest returns the folder of the run that is to replace that in dir, or else dir.
func Newest(dir string) string {
	for exists(filepath.Join(dir, ReplacementDir, filepath.FromSlash(storedInputFile))) {
		dir = filepath.Join(dir, ReplacementDir)
	}
	return dir
}

// Superseded returns an error, to be given as a warning, if the run in dir is being replaced.
func Superseded(dir string) error {
	if !AwaitsReplacement(dir) {
		return nil
	}
	return fmt.Errorf("%s holds the earlier run: the one that is to replace it, in %s, is not whole yet", dir, filepath.Join(dir, ReplacementDir))
}

func (f *Folder) hasReplacement() bool {
	return f.dir.Kind(ReplacementDir) == durable.Folder && f.Has(path.Join(ReplacementDir, storedInputFile))
}

// Replacement takes the run that is to replace this one. It is nil if there is none.
func (f *Folder) Replacement() (*Folder, error) {
	if !f.hasReplacement() {
		return nil, nil
	}
	return f.enterReplacement()
}

// AdmitReplacement is Admit for NewReplacement.
func (f *Folder) AdmitReplacement() error {
	names, err := f.dir.Names(ReplacementDir)
	unused := !slices.ContainsFunc(names, func(name string) bool { return name != lockFile })
	ours := f.dir.Kind(ReplacementDir) == durable.Folder && (unused || slices.Contains(names, recordDir) || f.hasReplacement())
	if err == nil && f.Has(ReplacementDir) && !ours {
		return f.inTheWay(ReplacementDir, "keldysh did not make it")
	}
	return err
}

// NewReplacement takes an empty folder for a run that is to replace this one. An earlier such run goes.
func (f *Folder) NewReplacement() (*Folder, error) {
	if err := f.AdmitReplacement(); err != nil {
		return nil, err
	}
	next, err := f.enterReplacement()
	if err != nil {
		return nil, err
	}
	if err := next.Clear(); err != nil {
		return nil, errors.Join(err, next.Close())
	}
	return next, nil
}

func (f *Folder) enterReplacement() (*Folder, error) {
	if _, err := f.dir.Mkdir(ReplacementDir); err != nil {
		return nil, err
	}
	dir, err := f.dir.Sub(ReplacementDir)
	if err != nil {
		return nil, err
	}
	f.madeHere = append(f.madeHere, ReplacementDir)
	next, err := take(&Folder{Dir: dir.Path, dir: dir, owner: runOwner, parent: f, Warn: f.Warn})
	if err != nil {
		return nil, err
	}
	next.lock.Created, next.Unguarded = true, nil // the lock goes with the folder, and this one has warned
	next.used = next.Has(storedInputFile)
	return next.enterRun()
}

// Clear removes the run in the folder, and what was derived from it. All other files stay.
func (f *Folder) Clear() error {
	next, err := f.Replacement()
	if next != nil {
		err = errors.Join(next.Clear(), next.Close())
	}
	if err == nil {
		err = f.removeRun(nil)
	}
	if err != nil {
		return err
	}
	if f.policy != fresh || f.parent != nil { // otherwise an empty folder may be the user's
		f.madeHere = append(f.madeHere, recordDir, CheckpointDir)
	}
	if f.parent != nil {
		f.madeHere = append(f.madeHere, inputsDir)
	}
	f.used, f.policy = false, fresh
	return f.forget(runOwner)
}

func (f *Folder) forget(owner string) error {
	delete(f.record, owner)
	return errors.Join(f.dir.Remove(recordFile(owner)), f.removeDrafts(owner))
}

// removeRun removes the results before the input that explains them, and leaves the files that are spared.
func (f *Folder) removeRun(spared []string) error {
	if err := f.removeDerived(); err != nil || !f.record.has(runOwner) {
		return err
	}
	names := slices.DeleteFunc(f.orderedNames(), func(name string) bool { return slices.Contains(spared, name) })
	slices.Reverse(names)
	if err := f.Remove(names...); err != nil {
		return err
	}
	files, err := checkpointFiles(f.dir)
	for _, name := range slices.Backward(files) {
		if err == nil {
			err = f.dir.Remove(name)
		}
	}
	return err
}

// orderedNames are the names of the run's files, with run.toml first and the summary last.
func (f *Folder) orderedNames() []string {
	names, rank := f.record.names(runOwner), map[string]int{RunFile: -1, SummaryFile: 1}
	slices.SortStableFunc(names, func(a, b string) int { return rank[a] - rank[b] })
	return names
}

// Adopt puts a replacement that is whole in the place of the folder's run, and closes it. If the
// process is killed meanwhile, the next one that locks the folder completes that.
func (f *Folder) Adopt(next *Folder) error {
	err := f.makeRoomFor(next)
	err = errors.Join(err, next.Close())
	if err != nil {
		return err
	}
	return f.finishAdoption()
}

// makeRoomFor removes the earlier run, and takes over the record of the next.
func (f *Folder) makeRoomFor(next *Folder) error {
	var shared, inTheWay []string
	arriving := map[string][]version{}
	for _, name := range next.orderedNames() {
		s, v, err := next.stateOf(name)
		if err != nil {
			return err
		}
		if s == vacant {
			continue
		}
		if s != made { // it is still the run's, and moves along
			v = unknownVersion
		}
		if f.sharesInput(next, name) {
			shared = append(shared, name)
			continue
		}
		arriving[name] = []version{v}
		s, _, err = f.admit(name)
		if err != nil {
			return err
		}
		if s == changed {
			inTheWay = append(inTheWay, name)
		}
	}
	if err := f.saveRecord(); err != nil { // it may have been inherited from what is about to go
		return err
	}
	for _, name := range inTheWay {
		if err := f.rescue(name); err != nil {
			return err
		}
	}
	if err := errors.Join(f.removeRun(shared), next.removeDerived()); err != nil {
		return err
	}
	f.record[runOwner] = arriving
	if err := f.saveRecord(); err != nil {
		return err
	}
	mark, err := f.draft(adoptionMark)
	if err != nil {
		return err
	}
	return durable.Commit(mark)
}

// sharesInput reports whether a table of the next run is a file of the user's that is already in
// its place. It then stays the user's.
func (f *Folder) sharesInput(next *Folder, name string) bool {
	if path.Dir(name) != inputsDir {
		return false
	}
	data, err := next.dir.ReadFile(name)
	if err != nil || !f.holds(name, data) {
		return false
	}
	s, _, err := f.stateOf(name)
	return err == nil && s != made
}

// finishAdoption moves up what is left of a replacement, if the earlier run is gone.
func (f *Folder) finishAdoption() error {
	if !f.Has(adoptionMark) {
		return nil
	}
	var names []string
	if dir, err := f.dir.Sub(ReplacementDir); err == nil {
		names, err = checkpointFiles(dir)
		err = errors.Join(err, dir.Close())
		if err != nil {
			return err
		}
	}
	for _, name := range append(names, f.orderedNames()...) {
		from := path.Join(ReplacementDir, name)
		if !f.Has(from) {
			continue
		}
		err := f.mkdir(path.Dir(name))
		if err == nil {
			err = f.dir.Move(from, name)
		}
		if err != nil {
			return err
		}
	}
	if err := errors.Join(f.dir.Sync(CheckpointDir), f.dir.Sync("."), f.removeReplacement()); err != nil {
		return err
	}
	return f.dir.Remove(adoptionMark)
}

// removeReplacement removes what a replacement has left behind. Its folder stays if the user keeps files there.
func (f *Folder) removeReplacement() error {
	if f.dir.Kind(ReplacementDir) != durable.Folder {
		return nil
	}
	next, err := f.enterReplacement()
	if err != nil {
		return err
	}
	err = errors.Join(next.Clear(), next.Close())
	f.dir.RemoveIfEmpty(ReplacementDir)
	return err
}
