package layout

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var add = flag.Bool("add-names", false, "record new exported names as promised")

// declarations lists what a file exports, a name with its type on each line.
func declarations(file *ast.File) (lines []string) {
	ast.FileExports(file)
	ast.Inspect(file, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncType); ok { // the names of parameters are free to change
			for _, list := range []*ast.FieldList{f.Params, f.Results} {
				for i := 0; list != nil && i < len(list.List); i++ {
					list.List = slices.Replace(list.List, i, i+1, slices.Repeat([]*ast.Field{{Type: list.List[i].Type}}, max(1, len(list.List[i].Names)))...)
				}
			}
		}
		return true
	})
	ast.Inspect(file, func(n ast.Node) bool {
		switch d := n.(type) {
		case *ast.FuncDecl:
			name := d.Name.Name
			if d.Recv != nil {
				name = strings.TrimPrefix(types.ExprString(d.Recv.List[0].Type), "*") + "." + name
			}
			if ast.IsExported(name) {
				lines = append(lines, name+" "+types.ExprString(d.Type))
			}
		case *ast.ValueSpec:
			for _, name := range d.Names {
				lines = append(lines, name.Name)
			}
		case *ast.TypeSpec:
			fields, ok := d.Type.(*ast.StructType)
			if !ok { // an interface stands whole, since a further method breaks its implementations
				lines = append(lines, d.Name.Name+" "+types.ExprString(d.Type))
				break
			}
			lines = append(lines, d.Name.Name+" struct")
			for _, field := range fields.Fields.List {
				for _, name := range field.Names {
					lines = append(lines, d.Name.Name+"."+name.Name+" "+types.ExprString(field.Type))
				}
				if field.Names == nil {
					lines = append(lines, d.Name.Name+" embeds "+types.ExprString(field.Type))
				}
			}
		default:
			return true
		}
		return false
	})
	return lines
}

func TestExportedNamesAreThosePromised(t *testing.T) {
	const record = "testdata/promised.txt"
	var exported []string
	for path, p := range packages(t) {
		for _, name := range p.GoFiles {
			if p.Name == "main" || strings.Contains(path, "internal/") {
				break
			}
			for _, line := range declarations(Must(parser.ParseFile(token.NewFileSet(), filepath.Join(p.Dir, name), nil, 0))) {
				exported = append(exported, path+": "+line)
			}
		}
	}
	promised := strings.FieldsFunc(string(Must(os.ReadFile(record))), func(r rune) bool { return r == '\n' })
	if *add {
		promised = slices.Compact(slices.Sorted(slices.Values(append(promised, exported...))))
		if err := os.WriteFile(record, []byte(strings.Join(promised, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, line := range promised {
		if !slices.Contains(exported, line) {
			t.Error("programs rely on this, but it is gone or changed: ", line)
		}
	}
	for _, line := range exported {
		if !slices.Contains(promised, line) {
			t.Error("move this into internal/, or promise it for good with -add-names: ", line)
		}
	}
}
