package runfile

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Attach hands the file that a key names to parse, adds it to the Attachments, and points the key
// to that copy. What parse returns is the file's content as far as it matters to the run; it must
// print the same whenever that is the same.
func (f *File) Attach(t *Table, key string, limit int, parse func(path, text string) (content any, err error)) {
	path := f.beside(get(t, key, nil, toText))
	if f.Err() != nil {
		return
	}
	var text string
	var content any
	data, err := f.read(path, limit)
	if err == nil {
		text, err = textfile.Decode(path, data)
	}
	if err == nil {
		content, err = parse(path, text)
	}
	if err != nil && strings.ContainsFunc(path, unicode.IsControl) { // as from "data\table.csv"
		err = fmt.Errorf("%q cannot be read%s", path, backslashes)
	}
	if err != nil {
		t.Fail(key, "%v", err)
		return
	}
	copyPath := "inputs/" + strings.ReplaceAll(t.path, ".", "_") + ".csv"
	if key != "table" {
		copyPath = "inputs/" + t.path + "_" + key + ".txt"
	}
	f.Attachments[copyPath], t.entries[key].value = data, copyPath
	t.entries[key].content = content
	f.digests[t.path+"."+key] = fmt.Sprintf("the file %.8x", sha256.Sum256(fmt.Append(nil, content)))
}

// beside resolves a path relative to the run file.
func (f *File) beside(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.document.name), filepath.FromSlash(strings.ReplaceAll(path, `\`, "/")))
}
