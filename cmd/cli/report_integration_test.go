//go:build integration

package cli

import (
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// inspection runs in a page that frames the report, and lists what a reader would find wrong.
const inspection = `<!DOCTYPE html><iframe src="report.html" width="1200" height="900"></iframe><pre></pre><script>
onload = async () => {
  const page = frames[0].document, faults = [];
  if (page.querySelector("script, link, b")) faults.push("an element that the report does not make");
  if (page.documentElement.scrollWidth > 1200) faults.push("too wide");
  for (const e of page.querySelectorAll("img, image")) {
    const source = e.getAttribute("src") || e.getAttribute("xlink:href"), image = new Image();
    const loaded = await new Promise(done => { image.onload = () => done(true); image.onerror = () => done(false); image.src = source; });
    if (!source.startsWith("data:") || !loaded) faults.push("an image that is broken or elsewhere");
    if (e.preserveAspectRatio && e.preserveAspectRatio.baseVal.align != SVGPreserveAspectRatio.SVG_PRESERVEASPECTRATIO_NONE) faults.push("a map that does not fill its axes");
  }
  for (const svg of page.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect(), name = svg.parentNode.id, labels = [...svg.querySelectorAll("text")];
    if (frame.width < 400 || frame.height < 280 || labels.length < 7) faults.push(name + " is small or bare");
    if (!labels.some(label => label.parentNode.getAttribute("transform")?.startsWith("rotate"))) faults.push(name + " has no y label");
    const boxes = labels.map(label => label.getBoundingClientRect());
    boxes.forEach((a, i) => {
      if (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom) faults.push(name + " cuts off " + labels[i].textContent);
      if (boxes.slice(i + 1).some(b => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3)) faults.push(name + " covers " + labels[i].textContent);
    });
  }
  document.querySelector("pre").textContent = "faults [" + faults + "] figures " + page.querySelectorAll("figure").length + " title " + page.querySelector("h1").firstChild.data;
};
</script>`

// inChromium returns what the inspection found. The browser can resolve no name.
func inChromium(t *testing.T, dir string) string {
	t.Helper()
	overwrite(t, dir, "inspection.html", inspection)
	address := url.URL{Scheme: "file", Path: filepath.Join(dir, "inspection.html")}
	arguments := []string{
		"--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + t.TempDir(), "--allow-file-access-from-files", "--virtual-time-budget=20000", "--dump-dom", address.String(),
	}
	if os.Geteuid() == 0 { // the sandbox does not start for root
		arguments = append(arguments, "--no-sandbox")
	}
	dom, err := exec.CommandContext(t.Context(), "chromium", arguments...).Output()
	found := regexp.MustCompile(`<pre>(.+)</pre>`).FindSubmatch(dom)
	if err != nil || found == nil {
		t.Fatalf("chromium: %v\n%s", err, dom)
	}
	return string(found[1])
}

func TestReportInChromium(t *testing.T) {
	dir := filepath.Join(t.TempDir(), `<b>R&D 'n" {{.}}`)
	keldysh(t, 0, short(dir, "--set", "model.sites=10", "--set", "model.onsite_up=0.1"))
	overwrite(t, dir, output.RunFile, "# </pre><script>alert(1)</script><b>\n"+read(dir, output.RunFile))
	reportOf(t, dir, "plot-spin-map", "plot-green-lesser", "plot-spectrum", "8 of the 10 columns", "&lt;script&gt;alert(1)")
	if found := inChromium(t, dir); !regexp.MustCompile(`^faults \[\] figures \d\d title &lt;b&gt;R&amp;D 'n" {{.}} $`).MatchString(found) {
		t.Error(found)
	}
}

// runExample is the command line for an example, with assignments separated by spaces.
func runExample(name, dir, set string) []string {
	return append([]string{"run", filepath.Join(filepath.Dir(example), name+".toml"), "-o", dir}, words(set)...)
}

func TestReportOfEveryKindOfRun(t *testing.T) {
	for name, c := range map[string]struct {
		example, set string
		status       int
		texts        []string
	}{
		"molecule": {"driven-molecule", "time.t_max=1", 0, []string{"plot-dipole", ">orbital<", "plot-green-lesser", "plot-spectrum"}},
		"k points": {"pumped-square", "time.t_max=1 model.k_points=[4,4]", 0, []string{"plot-momentum", "k_x = k_y", "plot-green-lesser", "plot-spectrum"}},
		"leads":    {"quantum-dot", "time.t_max=0.5", 0, []string{"plot-lead_current", "(bias)", "plot-green-lesser", "plot-spectrum"}},
		"exact":    {"hubbard-quench", "time.t_max=1 method.name=exact", 0, []string{"plot-green-lesser", "plot-spectrum"}},
		"vxc":      {"vxc-windows", "time.t_max=1", 0, []string{"plot-green-lesser", "plot-spectrum"}},
		"window":   {"hubbard-quench", "time.t_max=2 model.sites=2 method.memory_time=1 checks.tolerance=10", 0, []string{"memory_tail", "plot-green-lesser", "plot-spectrum"}},
		"system":   {"hubbard-dimer", "", 0, []string{`<img src="data:image/png;base64,`, "spectrum.csv"}},
		"violated": {"hubbard-quench", "time.t_max=1 checks.tolerance=1e-12", exitViolation, []string{"VIOLATED", "is off by"}},
		"diverged": {"hubbard-quench", "model.sites=2 time.dt=0.1 drive.1.term=U drive.1.value=exp(t)", exitFailure, []string{"status diverged", `class="problem"`, "plot-energy"}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			keldysh(t, c.status, runExample(c.example, dir, c.set))
			reportOf(t, dir, c.texts...)
			if found := inChromium(t, dir); !strings.HasPrefix(found, "faults []") {
				t.Error(found)
			}
		})
	}
}

func TestReportOfALongRunIsSmall(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir, "--set", "model.sites=10", "--set", "model.onsite_up=0.1", "--set", "method.self_energy=hartree-fock", "--set", "time.dt=0.02", "--set", "time.t_max=600"))
	Below(t, "the size of the report", float64(len(reportOf(t, dir, "30000 of 30000 steps", "plot-spin-map"))), 5e6)
}
