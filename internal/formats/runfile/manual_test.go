package runfile

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheManualListsEveryKeyAndNoOther(t *testing.T) {
	page, err := os.ReadFile("../../../docs/run-file.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, table := range schema {
		heading := "\n## [" + table.name + "]\n"
		if repeats(table.name) {
			heading = "\n## [[" + table.name + "]]\n"
		}
		_, rest, found := strings.Cut(string(page), heading)
		section, _, _ := strings.Cut(rest, "\n## ")
		var listed []string
		for _, row := range regexp.MustCompile("(?m)^\\| (`[^|]*)\\|").FindAllStringSubmatch(section, -1) {
			for _, key := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(row[1], -1) {
				listed = append(listed, key[1])
			}
		}
		slices.Sort(listed)
		if !found || !open(table.name) && !slices.Equal(listed, slices.Sorted(slices.Values(table.keys))) {
			t.Errorf("%s lists %v, but the reader takes %v", strings.TrimSpace(heading), listed, table.keys)
		}
	}
}
