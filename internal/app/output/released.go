package output

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// The first release kept no record. Its files are told by their names and by how they begin, and
// so are those of a folder that was copied without its hidden files.

// beginnings are by name, or else by extension.
var beginnings = map[string]*regexp.Regexp{
	RunFile:              regexp.MustCompile(`^# The input of this run, with every default filled in\.`),
	SummaryFile:          regexp.MustCompile(`^\{\n  "status": "\w+",\n(  "error": .*\n)?  "method": `),
	ObservablesFile:      regexp.MustCompile(`^t,N,energy,`),
	ChecksFile:           regexp.MustCompile(`^t(,(number|continuity|energy|f_sum|hermiticity|occupations))+[,\n]`),
	MomentumFile:         regexp.MustCompile(`^t(,k_[xyz])+,n[,\n]`),
	fieldFile:            sheetBeginning,
	densityFile:          sheetBeginning,
	quasiparticlesFile:   sheetBeginning,
	holeFile:             sheetBeginning,
	SpectrumFile:         regexp.MustCompile(`^omega,A,occupied[,\n]`),
	MomentumSpectrumFile: regexp.MustCompile(`^omega(,k_[xyz])+,A,occupied\n`),
	TimeSpectrumFile:     regexp.MustCompile(`^t,omega,A,photoemission\n`),
	ResponseFile:         regexp.MustCompile(`^omega,absorption,re_(chi|sigma),`),
	TimeResponseFile:     regexp.MustCompile(`^t,(chi|sigma)(,chi_1\b|\n)`),
	BandsFile:            regexp.MustCompile(`^distance(,k_[xyz])+,band_1[,\n]`),
	"sweep.csv":          regexp.MustCompile(`^.*,status,(.*,)?worst_residual,worst_check,folder\n`),
	"sweep.json":         regexp.MustCompile(`^\{\n  "version": 1,\n  "keys": `),
	"job.sh":             regexp.MustCompile(`^#!/bin/bash\n# A job array for the unfinished points of a keldysh sweep`),
	plotList:             regexp.MustCompile(`^([\w-]+\n)+$`),
	".html":              pageBeginning,
	".htm":               pageBeginning,
	".svg":               regexp.MustCompile(`^<svg width="(396|792)pt" height="\d+pt" viewBox="[\d ]+"\n\txmlns=`),
}

var (
	sheetBeginning = regexp.MustCompile(`^t,t_prime,branch,`)
	pageBeginning  = regexp.MustCompile(`^<!DOCTYPE html>\n(<.*>\n)+<title>.* · keldysh</title>\n`)
	anyTable       = regexp.MustCompile(`^\w+(,\w+)*\n[-\dN]`)
)

// beginning returns the first bytes of a regular file, or nil.
func beginning(dir *durable.Dir, name string) []byte {
	if dir.Kind(name) != durable.Regular {
		return nil
	}
	file, err := dir.Open(name)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }() // it was only read
	data, _ := io.ReadAll(io.LimitReader(file, 1<<20))
	return data
}

// looksMade reports whether a file begins like one of its name that the program writes.
func looksMade(dir *durable.Dir, name string) bool {
	data, extension := beginning(dir, name), path.Ext(name)
	for _, key := range []string{path.Base(name), extension} {
		if pattern := beginnings[key]; pattern != nil {
			return pattern.Match(data)
		}
	}
	switch extension {
	case ".png": // whole panels of 605 by 440 pixels, and nothing between the header and the data
		return len(data) > 41 && string(data[1:4]) == "PNG" && string(data[37:41]) == "IDAT" &&
			binary.BigEndian.Uint32(data[16:])%605 == 0 && binary.BigEndian.Uint32(data[20:])%440 == 0
	case ".h5", ".hdf5": // superblock 0, with a root whose entry caches nothing, unlike the library's
		return len(data) > 96 && string(data[1:9]) == "HDF\r\n\x1a\n\x00" && bytes.Equal(data[72:96], make([]byte, 24))
	}
	return false
}

// inherit enters files into the record that this process holds: as they are if they look made,
// and else as changed.
func (f *Folder) inherit(names []string) error {
	for _, name := range names {
		if err := f.inheritFile(name, looksMade(f.dir, name)); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) inheritFile(name string, intact bool) (err error) {
	v := unknownVersion
	if intact {
		v, err = versionOf(f.dir, name)
	}
	if f.Has(name) {
		f.record.set(f.owner, name, v)
	}
	return err
}

// inheritRun makes a record for a run that has none.
func (f *Folder) inheritRun() error {
	var stored Input
	if f.dir.Kind(CheckpointDir) == durable.Folder || f.Has(RunFile) { // a link alone may lead to another run's
		stored, _ = f.storedInput()
	}
	summarised := looksMade(f.dir, SummaryFile)
	if stored.Files == nil && !summarised && !looksMade(f.dir, RunFile) {
		return nil
	}
	f.record[runOwner] = map[string][]version{}
	for name, data := range stored.Files {
		f.record.set(runOwner, name, version{Digest: durable.DigestOf(data)})
	}
	if stored.Files == nil {
		f.record.set(runOwner, RunFile, unknownVersion)
	}
	for _, name := range noteFiles {
		if err := f.inheritFile(name, f.dir.Kind(name) == durable.Regular); err != nil {
			return err
		}
	}
	names := []string{ObservablesFile, SummaryFile}
	others := slices.Concat([]string{ChecksFile, MomentumFile}, sheetFiles, derived, f.listedPlots(ReportFile))
	for _, name := range others {
		if looksMade(f.dir, name) && f.record.versions(name) == nil {
			names = append(names, name)
		}
	}
	if err := f.inherit(names); err != nil || !summarised {
		return err
	}
	return f.inheritListed()
}

// inheritListed adds the files that the summary speaks of.
func (f *Folder) inheritListed() error {
	var s Summary
	if data, err := f.dir.ReadFile(SummaryFile); err != nil || json.Unmarshal(data, &s) != nil {
		return err
	}
	names, isSystem := s.Listed(""), s.Equilibrium == nil
	if len(s.Checks) > 0 && !isSystem {
		names = append(names, ChecksFile)
	}
	if isSystem && s.Files != nil && !slices.Contains(names, ObservablesFile) {
		delete(f.record[runOwner], ObservablesFile)
	}
	for _, name := range names {
		if f.record.versions(name) != nil && name != ObservablesFile {
			continue
		}
		intact := looksMade(f.dir, name) || isSystem && anyTable.Match(beginning(f.dir, name))
		if err := f.inheritFile(name, intact); err != nil {
			return err
		}
	}
	return nil
}

// plotList is where the first release named the plots of a report, in their folder.
const plotList = ".list"

// listedPlots returns that list and the files that it names.
func (f *Folder) listedPlots(report string) (names []string) {
	list := path.Join(PlotFolder(report), plotList)
	if !looksMade(f.dir, list) {
		return nil
	}
	for stem := range strings.FieldsSeq(string(beginning(f.dir, list))) {
		stem = path.Join(PlotFolder(report), stem)
		names = append(names, stem+".svg", stem+".png")
	}
	return append(names, list)
}
