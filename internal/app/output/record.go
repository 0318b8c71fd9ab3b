package output

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// recordDir holds the record of what the program has made in a folder, and the drafts.
const (
	recordDir    = ".keldysh"
	recordSuffix = ".record"
)

// The owners of files. A report, an export and a plot are owners too, named after their file.
const (
	runOwner         = "run"
	sweepOwner       = "sweep"
	SpectrumOwner    = "spectrum"
	ResponseOwner    = "response"
	ARPESOwner       = "arpes"
	OccupationsOwner = "occupations"
	HarmonicsOwner   = "harmonics"
	FigureOwner      = "figures"
	ScanOwner        = "scan"
	AnalysisOwner    = "analysis"
	BandsOwner       = "bands"
	SteadyOwner      = "steady"
	SteadySweepOwner = "steady-sweep"
)

// derives reports whether this process may work beside a run, since it only reads that.
func (f *Folder) derives() bool { return f.owner != runOwner && f.owner != sweepOwner }

// version is a content that the program gave to a file.
type version struct {
	durable.Digest
	Growing bool `json:"growing,omitempty"` // the file only starts with it
}

// unknownVersion fits no file. It stands for one that the program made, and that has been changed since.
var unknownVersion = version{Digest: durable.Digest{Size: -1}}

// record has the versions of files by owner and name. Each owner's part is a file of its own, so that
// commands which work side by side need no common lock. A file is recorded before it is published,
// beside the version that it replaces, so a kill leaves no file without its record.
type record map[string]map[string][]version

func (r record) has(owner string) bool { return r[owner] != nil }

func (r record) set(owner, name string, versions ...version) {
	if r[owner] == nil {
		r[owner] = map[string][]version{}
	}
	r[owner][name] = versions
}

func (r record) names(owner string) []string { return slices.Sorted(maps.Keys(r[owner])) }

// versions are a file's versions in the records of all owners.
func (r record) versions(name string) (all []version) {
	for _, files := range r {
		all = append(all, files[name]...)
	}
	return all
}

// readRecord passes over a part that is damaged, and over names that lead out of the folder.
func readRecord(dir *durable.Dir) (record, error) {
	names, err := dir.Names(recordDir)
	if err != nil {
		return nil, err
	}
	r := record{}
	for _, name := range names {
		owner, ok := strings.CutSuffix(name, recordSuffix)
		if !ok {
			continue
		}
		data, err := dir.ReadFile(path.Join(recordDir, name))
		files := map[string][]version{}
		if err == nil && json.Unmarshal(data, &files) == nil {
			maps.DeleteFunc(files, func(name string, _ []version) bool { return !fs.ValidPath(name) })
			r[owner] = files
		}
	}
	return r, nil
}

func recordFile(owner string) string { return path.Join(recordDir, owner+recordSuffix) }

// saveRecord does not wait for the disk. A record that is lost or behind can cost a warning or a
// refusal, but no file.
func (f *Folder) saveRecord() error {
	if !f.record.has(f.owner) {
		f.record[f.owner] = map[string][]version{}
	}
	data, err := json.Marshal(f.record[f.owner])
	if err != nil {
		return err
	}
	file, err := f.draft(recordFile(f.owner))
	if err != nil {
		return err
	}
	_, err = file.Write(append(data, '\n'))
	if err == nil {
		err = file.PublishUnsynced()
	}
	if err != nil {
		file.Discard()
		return err
	}
	f.used = true
	return nil
}

// state is how a name in the folder stands to the record.
type state int

const (
	vacant  state = iota // there is nothing to lose: no file, or an empty one
	made                 // by the program, and unchanged
	changed              // since the program made it
	foreign
)

// examine compares a file with some versions, and returns the one that it has.
func examine(dir *durable.Dir, name string, versions []version) (_ state, _ version, err error) {
	other := changed
	if len(versions) == 0 {
		other = foreign
	}
	switch dir.Kind(name) {
	case durable.Absent:
		return vacant, version{}, nil
	case durable.Folder:
		return foreign, version{}, nil
	case durable.Special:
		return other, version{}, nil
	}
	file, err := dir.Open(name)
	if err != nil {
		return other, version{}, nil //nolint:nilerr // what cannot be read cannot be shown to be the program's
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return vacant, version{}, err
	}
	for _, v := range versions {
		if v.Size != info.Size() && !v.Growing {
			continue
		}
		var digest durable.Digest
		if _, err := io.Copy(&digest, io.NewSectionReader(file, 0, v.Size)); err != nil || digest == v.Digest {
			return made, v, err
		}
	}
	return other, version{}, nil
}

// stateOf examines a file for this process.
func (f *Folder) stateOf(name string) (state, version, error) {
	versions := f.record.versions(name)
	if f.policy == fresh {
		versions = f.record[f.owner][name]
	}
	if len(versions) == 0 && f.derives() && !f.record.has(runOwner) && looksMade(f.dir, name) {
		v, err := versionOf(f.dir, name)
		return made, v, err
	}
	return examine(f.dir, name, versions)
}

func versionOf(dir *durable.Dir, name string) (v version, err error) {
	file, err := dir.Open(name)
	if err != nil {
		return v, err
	}
	_, err = io.Copy(&v.Digest, file)
	return v, errors.Join(err, file.Close())
}

// Verify compares a file with the record of its folder. It is known if the record has all of its
// content, or shows that it was changed.
func Verify(dir, name string) (known, altered bool) {
	d, err := durable.OpenDir(dir)
	if err != nil {
		return false, false
	}
	defer func() { _ = d.Close() }() // it was only read
	r, err := readRecord(d)
	if err != nil {
		return false, false
	}
	s, v, err := examine(d, name, r.versions(name))
	return err == nil && (s == changed || s == made && !v.Growing), err == nil && s == changed
}

// Altered returns an error, to be given as a warning, if a run's table is not as the run wrote it.
func Altered(dir, name string) error {
	if _, altered := Verify(dir, name); altered {
		return errors.New(path.Join(dir, name) + " was changed after the run wrote it, perhaps by a spreadsheet; `keldysh resume` rebuilds it")
	}
	return nil
}
