package output

import (
	"crypto/rand"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// policy says which files a process may put others in the place of. None lets it take a file that
// the program did not make.
type policy int

const (
	replacing policy = iota // those that are as the program made them
	mending                 // also those that were changed since, which are set aside
	fresh                   // only those that this run made
)

// Mend lets a run that is resumed rebuild files that were changed.
func (f *Folder) Mend() {
	if f.policy != fresh {
		f.policy = mending
	}
}

// setsAside reports whether a file that was changed is moved out of the way, rather than refused.
// A new run does that with what only describes the old one, which users are invited to edit.
func (f *Folder) setsAside(name string) bool {
	describes := name == RunFile || name == SummaryFile || path.Dir(name) == inputsDir || path.Dir(name) == CheckpointDir
	return f.policy == mending || f.policy == replacing && f.owner == runOwner && describes
}

// admit returns the state of a name that is to be written, or a refusal.
func (f *Folder) admit(name string) (state, version, error) {
	if parent := path.Dir(name); parent != "." && f.Has(parent) {
		sub, err := f.dir.Sub(parent)
		if err != nil {
			return foreign, version{}, f.inTheWay(parent, "is not a folder")
		}
		_ = sub.Close() // it was only opened
	}
	s, v, err := f.stateOf(name)
	switch {
	case err != nil:
	case s == foreign && f.policy == fresh:
		err = f.inTheWay(name, "no run in this folder made it")
	case s == foreign:
		err = f.inTheWay(name, "keldysh did not make it")
	case s == changed && !f.setsAside(name):
		err = f.inTheWay(name, "it was changed after keldysh wrote it")
	}
	return s, v, err
}

func (f *Folder) inTheWay(name, why string) error {
	advice := "move it away"
	if f.policy != mending {
		advice += ", or choose another place with -o"
	}
	return textfile.Errorf(f.Path(name), "is in the way, and %s; %s", why, advice)
}

// Admit returns bad input, which names the file, unless files of these names may be written.
func (f *Folder) Admit(names ...string) error {
	for _, name := range names {
		if _, _, err := f.admit(name); err != nil {
			return err
		}
	}
	if f.parent != nil {
		return f.parent.Admit(names...)
	}
	return nil
}

// setAside gives a file the first free name with a number.
func (f *Folder) setAside(name string) (string, error) {
	for n := 1; ; n++ {
		if free := fmt.Sprint(name, ".", n); !f.Has(free) {
			return free, f.dir.Move(name, free)
		}
	}
}

// rescue sets aside a file that was changed, and says so.
func (f *Folder) rescue(name string) error {
	free, err := f.setAside(name)
	if err == nil && f.Warn != nil {
		f.Warn(fmt.Sprintf("%s was changed after keldysh wrote it, so it is kept as %s, and written anew", f.Path(name), path.Base(free)))
	}
	return err
}

// Rotate keeps a file of the program's under a numbered name, unless it has this content.
func (f *Folder) Rotate(name string, content []byte) error {
	s, _, err := f.admit(name)
	if err != nil || s == vacant || f.holds(name, content) {
		return err
	}
	_, err = f.setAside(name)
	return err
}

// holds reports whether a file has this content.
func (f *Folder) holds(name string, content []byte) bool {
	old, err := f.dir.ReadFile(name)
	return err == nil && slices.Equal(old, content)
}

// draft starts a file in the record's folder, where no name is the user's.
func (f *Folder) draft(name string) (*durable.File, error) {
	if err := f.mkdir(recordDir); err != nil {
		return nil, err
	}
	if !f.swept {
		f.swept = true
		if err := f.removeDrafts(f.owner); err != nil {
			return nil, err
		}
	}
	return f.dir.CreateAs(name, path.Join(recordDir, f.owner+"."+rand.Text()+durable.Suffix))
}

var draftEnding = regexp.MustCompile(`^\.[A-Z2-7]+\` + durable.Suffix + `$`)

func (f *Folder) removeDrafts(owner string) error {
	names, err := f.dir.Names(recordDir)
	for _, name := range names {
		if ending, ok := strings.CutPrefix(name, owner); err == nil && ok && draftEnding.MatchString(ending) {
			err = f.dir.Remove(path.Join(recordDir, name))
		}
	}
	return err
}

// Create starts a file that Commit will publish.
func (f *Folder) Create(name string) (*durable.File, error) {
	file, err := f.draft(name)
	if err == nil {
		f.drafts = append(f.drafts, file)
	}
	return file, err
}

// WriteFile writes a file that Commit will publish.
func (f *Folder) WriteFile(name string, data []byte) error {
	file, err := f.Create(name)
	if err == nil {
		_, err = file.Write(data)
	}
	return f.abandonOn(err)
}

// abandonOn drops all drafts after an error, since they belong together.
func (f *Folder) abandonOn(err error) error {
	if err != nil {
		f.discardDrafts()
	}
	return err
}

func (f *Folder) discardDrafts() {
	for _, file := range f.drafts {
		file.Discard()
	}
	f.drafts = nil
}

// Replace is WriteFile and then Commit.
func (f *Folder) Replace(name string, data []byte) error {
	if err := f.WriteFile(name, data); err != nil {
		return err
	}
	return f.Commit()
}

// Commit publishes the files that were written since the last call, once all are whole and none has a
// file of the user's in its way. It then removes the outdated ones that the program made.
func (f *Folder) Commit(outdated ...string) error {
	files := f.drafts
	defer f.discardDrafts()
	if slices.ContainsFunc(files, (*durable.File).Lost) || f.witness != nil && f.witness.Lost() {
		return fmt.Errorf("nothing was written to %s: the run was replaced or deleted meanwhile", f.Dir)
	}
	var versions []version
	for _, file := range files {
		digest, err := file.Digest()
		if err != nil {
			return err
		}
		if err := file.Close(); err != nil {
			return err
		}
		versions = append(versions, version{Digest: digest})
		outdated = slices.DeleteFunc(slices.Clone(outdated), func(name string) bool { return name == file.Name })
	}
	if err := f.publish(files, versions); err != nil {
		return err
	}
	f.drafts = nil
	var folders []string
	for _, file := range files {
		folders = append(folders, path.Dir(file.Name))
	}
	slices.Sort(folders)
	for _, folder := range slices.Compact(folders) {
		if err := f.dir.Sync(folder); err != nil {
			return err
		}
	}
	return f.Remove(outdated...)
}

// publish is the one place where drafts take the names of files.
func (f *Folder) publish(files []*durable.File, versions []version) error {
	states, earlier := make([]state, len(files)), make([]version, len(files))
	for i, file := range files {
		var err error
		states[i], earlier[i], err = f.admit(file.Name)
		if err != nil && !f.repeats(file.Name, versions[i]) {
			return err
		}
	}
	for i, file := range files {
		f.record.set(f.owner, file.Name, versions[i])
		if states[i] == made && earlier[i] != versions[i] {
			f.record.set(f.owner, file.Name, versions[i], earlier[i])
		}
	}
	if err := f.saveRecord(); err != nil {
		return err
	}
	for i, file := range files {
		err := f.mkdir(path.Dir(file.Name))
		if err == nil && states[i] == changed {
			err = f.rescue(file.Name)
		}
		if err == nil {
			err = file.Publish()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// repeats reports whether a command that derives files finds one with just the content that it would give it, so that nothing can be lost.
func (f *Folder) repeats(name string, v version) bool {
	s, _, err := examine(f.dir, name, []version{v})
	return err == nil && s == made && f.derives() && f.record.versions(name) == nil
}

// Remove removes those of the files that are as the program made them, and leaves the others.
func (f *Folder) Remove(names ...string) error {
	for _, name := range names {
		s, _, err := f.stateOf(name)
		if err == nil && (s == made || s == vacant && f.record.versions(name) != nil) {
			err = f.dir.Remove(name)
			if parent := path.Dir(name); parent != "." && parent != CheckpointDir {
				f.dir.RemoveIfEmpty(parent)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Withdraw frees the name of a file that is out of date. One that was changed is set aside.
func (f *Folder) Withdraw(name string) error {
	s, _, err := f.admit(name)
	switch {
	case err != nil:
		return err
	case s == changed:
		return f.rescue(name)
	}
	return f.dir.Remove(name)
}
