package waveform

import (
	"regexp"
	"slices"
	"strings"
)

// headerLines is how far above the numbers a header is looked for.
const headerLines = 30

// headers returns the lines above the numbers that have one heading for each column, the nearest first.
func (s *sheet) headers() (headers [][]string) {
	for _, r := range slices.Backward(s.above[max(0, len(s.above)-headerLines):]) {
		headings := s.align(r)
		if headings != nil {
			headers = append(headers, headings)
		}
	}
	return append(headers, s.legend()...)
}

// entry describes one column in a line of its own, as in "column 2: time (fs)".
var entry = regexp.MustCompile(`(?i)^(?:col(?:umn)?\.?\s*(\d{1,3})\s*[:=)-]?|\(?(\d{1,3})\s*[:=)])\s*(\pL.*)`)

// legend returns the one header that such lines make up, or none.
func (s *sheet) legend() [][]string {
	headings, found := slices.Repeat([]string{"?"}, s.width), 0
	for _, r := range s.above {
		parts := entry.FindStringSubmatch(r.text)
		if parts == nil {
			continue
		}
		column := int(toNumber(parts[1]+parts[2])) - 1
		if column >= 0 && column < s.width {
			headings[column], found = parts[3], found+1
		}
	}
	if found < 2 {
		return nil
	}
	return [][]string{headings}
}

// heading is the name of a column in the nearest header, or "".
func (s *sheet) heading(column int) string {
	headers := s.headers()
	if len(headers) == 0 || column >= len(headers[0]) {
		return ""
	}
	return headers[0][column]
}

var (
	// label introduces the headings, as in "columns: t E".
	label = regexp.MustCompile(`(?i)^(columns?|cols?|fields|format|variables)\s*[:=]\s*`)
	// ordinal numbers a heading, as in "2:time", "(2) time" and "[2]time".
	ordinal = regexp.MustCompile(`^(#?\d+[:.)-]?|\(\d+\)|\[\d+\]):?\s*`)
	// word is a heading between blanks, with its number and its unit: "2: time (a. u.)", "t / fs", "t in fs".
	word    = regexp.MustCompile(`(?:(?:\d+[:.)]?|\(\d+\)|\[\d+\])\s+)?(?:"[^"]*"|\s*\([^()]*\)|\s*\[[^\[\]]*\]|\s+(?:/|in)\s+\S+|\S)+`)
	wideGap = regexp.MustCompile(`\t\s*|\s\s+`)
)

// align cuts a line into one heading for each column, or returns nil. A comment need not have the
// separator of the numbers, and remarks or an index may lack their headings.
func (s *sheet) align(r row) []string {
	text := label.ReplaceAllString(r.text, "")
	own := splitCells(text, s.mark)
	cuts := [][]string{own[min(s.margin, margin(own)):], word.FindAllString(text, -1), wideGap.Split(text, -1)}
	if !isBlank(s.mark) && !r.comment && len(cuts[0]) >= s.filled { // its cells are certain, however many
		return cuts[0]
	}
	if s.mark == ' ' {
		cuts[0], cuts[1] = cuts[1], cuts[0]
	}
	for _, mark := range separators {
		cuts = append(cuts, splitFields(text, mark))
	}
	for _, headings := range cuts {
		if len(headings) >= s.filled && len(headings) <= max(s.width, s.filled+int(truth(!r.comment))) {
			return headings
		}
	}
	for _, headings := range cuts {
		time := slices.IndexFunc(headings, func(h string) bool { return timeRank(h) > 0 })
		if len(headings) >= 2 && len(headings) == s.filled-1 && time >= 0 && s.counts(0) && s.rises(time+1) {
			return append([]string{""}, headings...)
		}
	}
	return nil
}

const (
	timeWords  = `times?|zeit|temps|tiempo|tempo|tijd|tid|czas|čas|время|时间|時間|시간`
	timeUnits  = `[afpnuµμm]?s|a\.?u\.?|sec|atomic|hbar|in`
	indexWords = `index|idx|ind|steps?|iter|iteration|it|i|j|k|n|no|nr|num|number|row|sample|point|count|id|frame|unnamed`
)

var (
	timeHeading = regexp.MustCompile(`^(t|` + timeWords + `)([^\pL\d_]|$|_?(` + timeUnits + `)([^\pL\d]|$))`)
	// timeHint may head something else, such as a rise time.
	timeHint     = regexp.MustCompile(`^(tau|τ|delay|timestamp|tt|t_[ijkn]|tlist|tgrid|seconds?)([^\pL]|$)|^([\pL_. ]*[_. ]|sim|real)?(` + timeWords + `)([^\pL]|$)`)
	indexHeading = regexp.MustCompile(`^((t|time)[_ -]?|[ni]_?)?(` + indexWords + `)([^\pL]|$)|^#?$`)
	// plainTimeHeading is all that the plain rule knows.
	plainTimeHeading = regexp.MustCompile(`(?i)^(t|time)\b`)
)

func simplify(heading string) string {
	return strings.ToLower(strings.Trim(ordinal.ReplaceAllString(strings.TrimSpace(heading), ""), ` "'$\<`))
}

func isIndexHeading(heading string) bool { return indexHeading.MatchString(simplify(heading)) }

// timeRank is 2 for a heading of the time, 1 for one that may be, and else 0.
func timeRank(heading string) int {
	name := simplify(heading)
	switch {
	case timeHeading.MatchString(name) && !indexHeading.MatchString(name):
		return 2
	case timeHint.MatchString(name):
		return 1
	}
	return 0
}

// plainTime is the column headed t or time in the line above the numbers, or else the first.
func (s *sheet) plainTime() int {
	above := withoutComments(s.above)
	if len(above) == 0 {
		return 0
	}
	headings := splitFields(above[len(above)-1].text, s.mark)
	if len(headings) != len(s.data[0].fields) {
		return 0
	}
	return max(0, slices.IndexFunc(headings, plainTimeHeading.MatchString))
}
