package report

import (
	"encoding/base64"
	"html/template"
	"os"
	"strings"
)

// maxImages is the number of bytes that the figures of a [system] may take.
const maxImages = 3_000_000

// addSystem shows a run without a propagation of its own: the figures that it left, and its checks.
func (b *builder) addSystem() {
	s, room := b.section("results", "Results"), maxImages
	for _, name := range b.summary.Listed(".png") {
		data, err := os.ReadFile(b.path(name))
		b.warn(err)
		switch {
		case err != nil:
		case len(data) > room:
			s.note("%s is too large for this page.", name)
		default:
			room -= len(data)
			s.Figures = append(s.Figures, &figure{Name: name, Caption: name, Image: template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(data))})
		}
	}
	if tables := b.summary.Listed(".csv"); len(tables) > 0 {
		s.note("The numbers are in %s.", strings.Join(tables, ", "))
	}
	b.addAuditTable()
}
