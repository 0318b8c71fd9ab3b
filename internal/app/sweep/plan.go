package sweep

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Request is a sweep as the command line describes it.
type Request struct {
	File      string
	Set       []string // for every point
	Axes      []Axis
	Elsewhere bool         // the points will not run here, so need not fit into this memory
	Warn      func(string) // gets each note on the input once
}

// planner turns a request into the points of a folder.
type planner struct {
	*Sweep
	Request
	files   map[string][]byte // read once, so that all points see the same
	noted   map[string]bool
	choices map[string][]string // of the steps for a tolerance, so that the trials of a point are made once
}

// fingerprint is equal for points with the same input, however their values were spelt.
type fingerprint [sha256.Size]byte

func fingerprintOf(j *job.Job) fingerprint {
	return sha256.Sum256(append(j.File.Resolved(), j.File.Identity()...))
}

// Plan makes a sweep in a folder, or adds to the one that is there. It writes nothing until every
// point has proved to be good input, and to agree with those that the folder has.
func Plan(ctx context.Context, dir string, r Request) (*Sweep, error) {
	p := &planner{Sweep: &Sweep{Dir: dir}, Request: r, files: map[string][]byte{}, noted: map[string]bool{}}
	if err := p.plan(ctx); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p.Sweep, nil
}

func (p *planner) plan(ctx context.Context) error {
	if err := p.enter(); err != nil {
		return err
	}
	wanted, err := p.wantedPoints()
	if err != nil {
		return err
	}
	known, err := p.checkEarlier(ctx)
	if err != nil {
		return err
	}
	if err := p.checkWanted(ctx, wanted, known); err != nil {
		return err
	}
	if p.lock == nil {
		if err := p.create(); err != nil {
			return err
		}
	}
	p.WarnWith(p.Warn)
	if err := p.lock.Admit(p.products()...); err != nil {
		return err
	}
	p.merge(wanted)
	if err := p.writeIndex(); err != nil {
		return err
	}
	for _, pt := range wanted {
		j, err := p.load(ctx, pt)
		if err != nil {
			return err
		}
		dir, err := p.folderOf(pt)
		if err != nil {
			return err
		}
		if err := j.Prepare(dir, p.Warn); err != nil {
			return err
		}
	}
	return nil
}

// products names the files that the command will write beside the points.
func (p *planner) products() []string {
	if p.Elsewhere {
		return []string{indexFile, TableFile, ScriptFile}
	}
	return []string{indexFile, TableFile}
}

// enter takes the folder if it holds a sweep, and refuses one in which a new sweep would
// overwrite something.
func (p *planner) enter() error {
	if exists(p.path(indexFile)) {
		return p.takeFolder()
	}
	if info, err := os.Stat(p.Dir); err == nil && !info.IsDir() {
		return textfile.Errorf(p.Dir, "is a file, so it cannot be the output folder; choose another with -o")
	}
	if output.HoldsRun(p.Dir) {
		return textfile.Errorf(p.Dir, "holds a single run; choose another folder with -o")
	}
	for _, name := range []string{TableFile, (&point{Number: 1}).name()} {
		if exists(p.path(name)) {
			return textfile.Errorf(p.Dir, "has a %s, but no %s; choose another folder with -o", name, indexFile)
		}
	}
	return nil
}

func (p *planner) create() error {
	if err := p.takeFolder(); err != nil {
		return err
	}
	if p.Points != nil {
		return fmt.Errorf("%s has just been filled by another keldysh process", p.Dir)
	}
	return nil
}

// wantedPoints is the product of the axes, with the values in the order of the folder's keys.
func (p *planner) wantedPoints() (points []*point, err error) {
	var keys []string
	for _, axis := range p.Axes {
		keys = append(keys, axis.Key)
		for _, assignment := range p.Set {
			if key, _, _ := strings.Cut(assignment, "="); sameKey(key, axis.Key) {
				return nil, textfile.Errorf("--set "+textfile.Clip(assignment), "this key is also varied; leave out one of the two")
			}
		}
	}
	if p.Keys == nil {
		p.Keys = keys
	}
	order := make([]int, len(p.Keys))
	for i, key := range p.Keys {
		order[i] = slices.IndexFunc(keys, func(k string) bool { return sameKey(k, key) })
	}
	if len(keys) != len(order) || slices.Contains(order, -1) {
		return nil, textfile.Errorf(p.Dir, "holds a sweep over %s, not over %s; choose another folder with -o", strings.Join(p.Keys, ", "), strings.Join(keys, ", "))
	}
	for _, choice := range product(p.Axes) {
		pt := &point{wanted: true}
		for _, axis := range order {
			pt.Values = append(pt.Values, choice[axis])
		}
		points = append(points, pt)
	}
	return points, nil
}

func (p *planner) read(path string, limit int) (data []byte, err error) {
	if p.files[path] == nil {
		p.files[path], err = textfile.Read(path, limit)
	}
	return p.files[path], err
}

func (p *planner) load(ctx context.Context, pt *point) (*job.Job, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	own := slices.Concat(p.Set, p.assignments(pt))
	key := strings.Join(own, "\n")
	j, err := job.Open(ctx, func(more ...string) (*runfile.File, error) {
		return runfile.LoadFrom(p.read, p.File, slices.Concat(own, p.choices[key], more))
	}, job.Options{Threads: 1})
	if err == nil && j.Choice != nil {
		if p.choices == nil {
			p.choices = map[string][]string{}
		}
		p.choices[key] = j.Choice
	}
	return j, err
}

// asVaried corrects a message that gives --set as the source of one of the point's values.
func (p *planner) asVaried(pt *point, message string) string {
	for _, assignment := range p.assignments(pt) {
		if rest, ok := strings.CutPrefix(message, "--set "+textfile.Clip(assignment)+": "); ok {
			return "--vary " + textfile.Clip(assignment) + ": " + rest
		}
	}
	return message
}

// blame says at which point the input is bad.
func (p *planner) blame(pt *point, err error) error {
	if bad := (*textfile.Error)(nil); !errors.As(err, &bad) {
		return err
	}
	return textfile.Errorf("", "%s\n(at the point %s; nothing was started or changed)", p.asVaried(pt, err.Error()), p.label(pt))
}

// checkEarlier makes sure that the run file still gives every point of the folder, wanted or not,
// so that one table never mixes two problems. It returns their numbers.
func (p *planner) checkEarlier(ctx context.Context) (map[fingerprint]int, error) {
	known := map[fingerprint]int{}
	for _, pt := range p.Points {
		j, err := p.load(ctx, pt)
		if err == nil {
			known[fingerprintOf(j)] = pt.Number
		}
		if !exists(p.path(pt.name())) {
			continue
		}
		if err == nil {
			err = j.Continues(p.path(pt.name()))
		}
		if err != nil {
			return nil, p.blame(pt, err)
		}
	}
	return known, nil
}

// checkWanted vets the points, and gives those that are known their numbers.
func (p *planner) checkWanted(ctx context.Context, wanted []*point, known map[fingerprint]int) error {
	seen := map[fingerprint]*point{}
	for _, pt := range wanted {
		j, err := p.load(ctx, pt)
		if err != nil {
			return p.blame(pt, err)
		}
		id := fingerprintOf(j)
		if twin := seen[id]; twin != nil {
			return textfile.Errorf("--vary", "the points (%s) and (%s) are the same run; a value is repeated, or one key overrides another", p.label(twin), p.label(pt))
		}
		seen[id], pt.Number = pt, known[id]
		pt.notePhysics(j, p.path(pt.name()))
		if err := p.vet(pt, j); err != nil {
			return p.blame(pt, err)
		}
		for _, note := range j.File.Notes() {
			note = p.asVaried(pt, note)
			if !p.noted[note] && p.Warn != nil {
				p.noted[note] = true
				p.Warn(note)
			}
		}
	}
	return nil
}

func (p *planner) vet(pt *point, j *job.Job) error {
	if pt.Number == 0 && !p.Elsewhere { // the others may have been finished on a larger machine
		return j.Vet()
	}
	if _, err := j.Flaws(); err != nil || pt.Number == 0 {
		return err
	}
	return j.Reaches(p.path(pt.name()))
}

// merge numbers the new points. The table has the order of the request if that names all points;
// otherwise the new ones come last. A point that is not wanted and has no folder is forgotten.
func (p *planner) merge(wanted []*point) {
	last, again := 0, map[int]*point{}
	for _, pt := range p.Points {
		last = max(last, pt.Number)
	}
	var kept, added []*point
	for _, pt := range wanted {
		if pt.Number == 0 {
			added = append(added, pt)
			for pt.Number = last + 1; exists(p.path(pt.name())); {
				pt.Number++
			}
			last = pt.Number
		}
		again[pt.Number] = pt
	}
	for _, pt := range p.Points {
		if again[pt.Number] != nil {
			kept = append(kept, again[pt.Number])
		} else if exists(p.path(pt.name())) {
			kept = append(kept, pt)
		}
	}
	p.Points = slices.Concat(kept, added)
	if len(p.Points) == len(wanted) {
		p.Points = wanted
	}
}
