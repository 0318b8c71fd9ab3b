package fcidump

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// maxHeader is the number of bytes within which the header must end.
const maxHeader = 1 << 16

var (
	opening = regexp.MustCompile(`(?im)^[ \t]*[&$][ \t]*FCI\b`)
	// token is a comment, a quoted text, the end of the namelist, a key with its "=", or a value.
	token = regexp.MustCompile(`(?i)[!#].*|'.*?'|".*?"|/|[&$](?:[ \t]*END)?|([A-Z]\w*)\s*(?:\([^()]*\)\s*)?=|[^\s,/&$!#]+`)
)

// Recognise reports whether a text has the header of an FCIDUMP.
func Recognise(text string) bool { return opening.MatchString(text[:min(len(text), maxHeader)]) }

// header is a Fortran namelist: the values of each key, which is in upper case.
type header struct {
	start textfile.Row // the place of &FCI
	keys  map[string]*textfile.Row
}

// readHeader also returns the text that follows, and the line in which that begins.
func readHeader(name, text string) (h header, rest string, line int, err error) {
	head := text[:min(len(text), maxHeader)]
	span := opening.FindStringIndex(head)
	if span == nil {
		return h, "", 0, textfile.Errorf(textfile.Line(name, 1), "an FCIDUMP begins with a header such as &FCI NORB=2, NELEC=2 /, and this file has none")
	}
	line = 1 + strings.Count(head[:span[1]], "\n")
	h = header{start: textfile.Row{File: name, Line: line}, keys: map[string]*textfile.Row{}}
	current, done, body := &textfile.Row{}, 0, head[span[1]:]
	assigned := false // whether the current key came with "="
	for _, m := range token.FindAllStringSubmatchIndex(body, -1) {
		line, done = line+strings.Count(body[done:m[0]], "\n"), m[0]
		word := body[m[0]:m[1]]
		switch {
		case strings.ContainsAny(word[:1], "/&$"):
			return h, strings.TrimLeft(text[span[1]+m[1]:], ","), line, nil
		case m[2] >= 0:
			current, assigned = h.key(body[m[2]:m[3]], line), true
		case isBareFlag(word, assigned && current.Fields == nil):
			current, assigned = h.key(word, line), false
		case !strings.ContainsAny(word[:1], "!#"):
			current.Fields = append(current.Fields, word)
		}
	}
	return h, "", 0, h.start.Errorf("the header that begins here does not end with / or &END")
}

// key returns the values of a key, which it adds if that is new.
func (h header) key(name string, line int) *textfile.Row {
	name = strings.ToUpper(name)
	if h.keys[name] == nil {
		h.keys[name] = &textfile.Row{File: h.start.File, Line: line}
	}
	return h.keys[name]
}

var (
	identifier = regexp.MustCompile(`(?i)^[A-Z]\w*$`)
	logical    = regexp.MustCompile(`(?i)^(T|F|TRUE|FALSE)$`)
)

// isBareFlag tells a key without "=" from a value such as the C2v of PNTGRP=C2v.
func isBareFlag(word string, valueDue bool) bool {
	if valueDue {
		return slices.ContainsFunc(flags, func(f flag) bool { return strings.EqualFold(f.key, word) })
	}
	return identifier.MatchString(word) && !logical.MatchString(word)
}

// integer returns 0 for a key that is missing.
func (h header) integer(key string) (int, error) {
	r := h.keys[key]
	if r == nil {
		return 0, nil
	}
	if values := slices.Compact(slices.Clone(r.Fields)); len(values) == 1 {
		if v, err := strconv.ParseInt(values[0], 10, 32); err == nil {
			return int(v), nil
		}
	}
	return 0, r.Errorf("%s must be one whole number, not %v", key, r)
}
