// Package sweep scans a run file over values of its keys. Each point is an ordinary run folder
// that holds its whole input from the start, so running a point is resuming it, and how far a
// sweep has got is read from those folders alone.
package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// The names in a sweep's folder, beside those of its points.
const (
	TableFile  = output.SweepFile
	ScriptFile = "job.sh"
	indexFile  = "sweep.json"
)

const indexVersion = 1

// index is sweep.json.
type index struct {
	Version int      `json:"version"`
	Keys    []string `json:"keys"`
	Points  []*point `json:"points"` // in the order of the table
}

type point struct {
	Number int      `json:"number"`
	Values []string `json:"values"` // by key
	// Identities are the digests of the physics that the run in its folder may have. The first release stored none.
	Identities []string `json:"identities,omitempty"`

	wanted bool  // by this command
	row    *Row  // once its folder has been read
	err    error // of this process's attempt
}

func (p *point) name() string { return fmt.Sprintf("point-%04d", p.Number) }

// Sweep is a folder of points.
type Sweep struct {
	Dir string

	index
	lock *output.Folder // nil for a share of the points, which writes only in their folders
	home *durable.Dir   // nil until the folder exists
}

// folderOf returns the path of a point's folder, wherever the sweep has been moved since it was opened.
func (s *Sweep) folderOf(p *point) (string, error) {
	dir, err := s.home.Locate()
	return filepath.Join(dir, p.name()), err
}

func (s *Sweep) path(name string) string { return filepath.Join(s.Dir, name) }

func (s *Sweep) assignments(p *point) (texts []string) {
	for i, key := range s.Keys {
		texts = append(texts, key+"="+p.Values[i])
	}
	return texts
}

// label names a point by its values.
func (s *Sweep) label(p *point) string {
	texts := s.assignments(p)
	for i := range texts {
		texts[i] = textfile.Clip(texts[i])
	}
	return strings.Join(texts, ", ")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Open takes the sweep in a folder, with all its points.
func Open(dir string) (*Sweep, error) {
	s := &Sweep{Dir: dir}
	if err := s.require(); err != nil {
		return nil, err
	}
	if err := s.takeFolder(); err != nil {
		return nil, err
	}
	for _, p := range s.Points {
		p.wanted = true
	}
	return s, nil
}

// OpenShare takes only the points with the listed numbers, such as "3,7", and leaves the table
// alone. Processes with different shares may work side by side.
func OpenShare(dir, numbers string) (*Sweep, error) {
	s := &Sweep{Dir: dir}
	if err := s.require(); err != nil {
		return nil, err
	}
	if err := s.readIndex(); err != nil {
		return nil, err
	}
	for text := range strings.SplitSeq(numbers, ",") {
		number, err := strconv.Atoi(strings.TrimSpace(text))
		i := slices.IndexFunc(s.Points, func(p *point) bool { return p.Number == number })
		if err != nil || i < 0 {
			return nil, textfile.Errorf("--points", "%q is not the number of a point in %s", textfile.Clip(text), dir)
		}
		s.Points[i].wanted = true
	}
	s.Points = slices.DeleteFunc(s.Points, func(p *point) bool { return !p.wanted })
	var err error
	s.home, err = durable.OpenDir(dir)
	return s, err
}

func (s *Sweep) require() error {
	if !exists(s.path(indexFile)) {
		return textfile.Errorf(s.Dir, "not a folder that holds a sweep: it has no %s", indexFile)
	}
	return nil
}

// takeFolder locks the folder, and reads its index if it has one.
func (s *Sweep) takeFolder() (err error) {
	var inherited []string
	if exists(s.path(indexFile)) {
		inherited = []string{indexFile, TableFile, ScriptFile}
	}
	s.lock, err = output.LockSweep(s.Dir, inherited...)
	if err != nil {
		return err
	}
	s.home, err = durable.OpenDir(s.Dir)
	if err != nil {
		return errors.Join(err, s.Close())
	}
	if err := s.readIndex(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(err, s.Close())
	}
	return nil
}

// Close releases the folder.
func (s *Sweep) Close() (err error) {
	if s.home != nil {
		err = s.home.Close()
	}
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	s.home, s.lock = nil, nil
	return err
}

// WarnWith names who is told of files of the sweep's that are set aside.
func (s *Sweep) WarnWith(warn func(string)) {
	if s.lock != nil {
		s.lock.Warn = warn
	}
}

// saveScript writes the job array. An earlier one, which the user may have edited, gets a number.
func (s *Sweep) saveScript(text []byte) error {
	if err := s.lock.Admit(TableFile); err != nil {
		return err
	}
	if err := s.lock.Rotate(ScriptFile, text); err != nil {
		return err
	}
	return s.lock.Replace(ScriptFile, text)
}

func (s *Sweep) readIndex() error {
	path := s.path(indexFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	err = json.Unmarshal(data, &s.index)
	if s.Version > indexVersion {
		return textfile.Errorf(path, "has version %d, from a later release; this one reads version %d", s.Version, indexVersion)
	}
	sound, taken := err == nil && len(s.Keys) > 0 && len(s.Points) > 0, map[int]bool{}
	for _, p := range s.Points {
		sound = sound && p != nil && p.Number > 0 && !taken[p.Number] && len(p.Values) == len(s.Keys)
		if sound {
			taken[p.Number] = true
		}
	}
	if !sound {
		return textfile.Errorf(path, "is damaged; restore it, or sweep into another folder. Each point here is still a run that `keldysh resume` continues")
	}
	return nil
}

func (s *Sweep) writeIndex() error {
	s.Version = indexVersion
	data, err := json.MarshalIndent(s.index, "", "  ")
	if err != nil {
		return err
	}
	return s.lock.Replace(indexFile, append(data, '\n'))
}
