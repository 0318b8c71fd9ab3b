package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

// maxImages is the number of bytes that the images of a section may take.
const maxImages = 3_000_000

// addSystem shows a run without a propagation of its own: the figures that it left, and its checks.
func (b *builder) addSystem() {
	s := b.section("results", "Results")
	b.embed(s, b.summary.Listed(".png"))
	if tables := b.summary.Listed(".csv"); len(tables) > 0 {
		s.note("The numbers are in %s.", strings.Join(tables, ", "))
	}
	b.addAuditTable()
}

// addPictures shows those that other commands have left in the folder.
func (b *builder) addPictures() {
	names := []string{"arpes.svg", "harmonics.svg", output.SteadySweepStem + ".svg"}
	done, _ := followup.Parse("", followup.Read(b.dir).Commands)
	for _, c := range done {
		if !c.NeedsRun() && !slices.Contains(names, c.Name+".svg") { // otherwise such a picture may be of another run file
			names = append(names, c.Name+".svg")
		}
	}
	entries, _ := os.ReadDir(b.path(output.FigureDir))
	for _, entry := range entries {
		usual := strings.HasPrefix(entry.Name(), "sweep-") || strings.HasPrefix(entry.Name(), "curves-") // which a sweep's page has already
		if path.Ext(entry.Name()) == ".svg" && !usual {
			names = append(names, path.Join(output.FigureDir, entry.Name()))
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		known, altered := output.Verify(b.dir, name)
		return !known || altered
	})
	if len(names) > 0 {
		b.Sections = slices.Insert(b.Sections, 0, &section{ID: "analyses", Title: "Analyses"})
		b.embed(b.Sections[0], names)
	}
}

// embed puts images on the page, as far as it has room.
func (b *builder) embed(s *section, names []string) {
	room := maxImages
	for _, name := range names {
		data, err := os.ReadFile(b.path(name))
		b.warn(err)
		switch {
		case err != nil:
		case len(data) > room:
			s.note("%s is too large for this page.", name)
		default:
			room -= len(data)
			kind := map[string]string{".png": "png", ".svg": "svg+xml"}[path.Ext(name)]
			image := template.URL("data:image/" + kind + ";base64," + base64.StdEncoding.EncodeToString(data))
			s.Figures = append(s.Figures, &picture{Name: name, Caption: name, Image: image, Narrow: bytes.HasPrefix(data, []byte(`<svg width="396pt"`))})
		}
	}
}
