package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The header of an if may declare what it tests, as in if err := f(); err != nil. It changes no variable that outlives it.
func TestNoWorkHidesInAHeader(t *testing.T) {
	for _, p := range packages(t) {
		for _, name := range p.GoFiles {
			files := token.NewFileSet()
			ast.Inspect(Must(parser.ParseFile(files, filepath.Join(p.Dir, name), nil, 0)), func(n ast.Node) bool {
				hidden := false
				switch s := n.(type) {
				case *ast.SwitchStmt:
					hidden = s.Init != nil
				case *ast.IfStmt:
					assignment, assigns := s.Init.(*ast.AssignStmt)
					hidden = s.Init != nil && (!assigns || assignment.Tok != token.DEFINE)
				}
				if hidden {
					t.Errorf("%v: give the header's statement a line of its own", files.Position(n.Pos()))
				}
				return true
			})
		}
	}
}
