package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var commandLine = regexp.MustCompile(`(?m)^    keldysh ([^#\n]*)(?:# exits (\d+))?`)

// follow runs the commands of a page in an empty folder, and returns the page and what they print.
func follow(t *testing.T, path string, atLeast int) (page, printed string) {
	page = read("", path)
	t.Chdir(t.TempDir())
	lines := commandLine.FindAllStringSubmatch(page, -1)
	if len(lines) < atLeast {
		t.Fatalf("%s has only %d commands", path, len(lines))
	}
	for _, line := range lines {
		stdout, _ := keldysh(t, Must(strconv.Atoi("0"+line[2])), strings.Fields(strings.ReplaceAll(line[1], `"`, "")))
		printed += stdout
	}
	return page, printed
}

func TestTutorialRunsAndLeavesWhatItNames(t *testing.T) {
	page, printed := follow(t, "../../docs/tutorial.md", 10)
	for _, name := range regexp.MustCompile("`([\\w/-]+\\.(?:toml|csv|png|svg|html))`").FindAllStringSubmatch(page, -1) {
		if _, err := os.Stat(name[1]); err != nil {
			t.Error(err)
		}
	}
	if advice := "--set time.dt=0.025"; !strings.Contains(page, advice) || !strings.Contains(printed, advice+"\n") {
		t.Errorf("converge does not end at %s:\n%s", advice, printed)
	}
}

func TestReadmeCommandsMakeItsPlot(t *testing.T) {
	page, _ := follow(t, "../../README.md", 2)
	if plot := "floquet-sidebands/arpes.svg"; !strings.Contains(page, plot) || read("", plot) == "" {
		t.Errorf("the README does not name %s", plot)
	}
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	link, punctuation := regexp.MustCompile(`\]\(([\w./-]*)(?:#([^)]+))?\)`), regexp.MustCompile(`[^\pL\pN_ -]`)
	for _, page := range append(Must(filepath.Glob("../../docs/*.md")), "../../README.md") {
		for _, match := range link.FindAllStringSubmatch(read("", page), -1) {
			target, found := page, match[2] == ""
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			text, err := os.ReadFile(target)
			for line := range strings.Lines(string(text)) {
				heading := strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(line), ""))
				found = found || line[0] == '#' && strings.ReplaceAll(heading, " ", "-") == match[2]
			}
			if err != nil || !found {
				t.Errorf("%s: %s leads nowhere", page, match[0])
			}
		}
		if name := filepath.Base(page); name != "README.md" && !strings.Contains(read("../../docs", "README.md"), "("+name+")") {
			t.Errorf("the index of the manual does not list %s", name)
		}
	}
}

func TestThePageForUsersOfNESSiHasARunFile(t *testing.T) {
	_, text, _ := strings.Cut(read("../../docs", "nessi.md"), "```toml\n")
	text, _, _ = strings.Cut(text, "```")
	r := newTrial(t)
	r.write("chain.toml", text)
	silent(t, words("run", r.path("chain.toml"), "-o", r.path("out")))
	Near(t, "N", column(r.path("out"), "N")[0], 2, 1e-8)
}
