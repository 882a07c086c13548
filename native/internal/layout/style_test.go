package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// eachSource parses every Go file that is neither a test nor generated.
func eachSource(t *testing.T, visit func(file string, syntax *ast.File, at func(ast.Node) token.Position)) {
	t.Helper()
	repository, positions := os.DirFS("../../.."), token.NewFileSet()
	at := func(node ast.Node) token.Position { return positions.Position(node.Pos()) }
	for top := range mayImport {
		err := fs.WalkDir(repository, top, func(file string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go") || strings.Contains(file, "/testdata/") {
				return err
			}
			source, err := fs.ReadFile(repository, file)
			if err != nil {
				return err
			}
			syntax, err := parser.ParseFile(positions, file, source, parser.ParseComments|parser.SkipObjectResolution)
			if err == nil && !ast.IsGenerated(syntax) {
				visit(file, syntax, at)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// devices implement tensor.Device, which alone has more methods than the limit.
var devices = []string{"native/cpu", "native/internal/cuda", "shared/tensor"}

func TestNoTypeHasOverThirtyMethods(t *testing.T) {
	const most = 30
	methods := map[[2]string]int{}
	eachSource(t, func(file string, syntax *ast.File, _ func(ast.Node) token.Position) {
		for _, declaration := range syntax.Decls {
			if function, is := declaration.(*ast.FuncDecl); is && function.Recv != nil {
				methods[[2]string{path.Dir(file), receiverName(function.Recv.List[0].Type)}]++
			}
		}
	})
	if methods[[2]string{"native/cpu", "Device"}] <= most {
		t.Error("methods are not being counted")
	}
	for named, count := range methods {
		if count > most && !slices.Contains(devices, named[0]) {
			t.Errorf("%s.%s has %d methods: split it by its jobs", named[0], named[1], count)
		}
	}
}

func receiverName(receiver ast.Expr) (name string) {
	ast.Inspect(receiver, func(node ast.Node) bool {
		if identifier, is := node.(*ast.Ident); is && name == "" {
			name = identifier.Name
		}
		return true
	})
	return name
}

// spelledFlag also matches a CSS variable, so package chart, which has those, is passed over.
var spelledFlag = regexp.MustCompile("[\"` (]--[a-z]{2}")

func TestOnlyPackageAdviceSpellsAFlag(t *testing.T) {
	if !spelledFlag.MatchString(`"try --clip"`) {
		t.Error("flags are not being found")
	}
	eachSource(t, func(file string, syntax *ast.File, at func(ast.Node) token.Position) {
		if !strings.HasPrefix(file, "shared/") || path.Dir(file) == "shared/chart" || path.Dir(file) == "shared/advice" {
			return
		}
		ast.Inspect(syntax, func(node ast.Node) bool {
			if literal, is := node.(*ast.BasicLit); is && spelledFlag.MatchString(literal.Value) {
				t.Errorf("%s spells a flag: pass an advice.Advice instead", at(literal))
			}
			return true
		})
	})
}

// hidesWork reports whether the statement before a condition does more than declare
// what the condition tests, or take an error.
func hidesWork(statement ast.Stmt) bool {
	assignment, assigns := statement.(*ast.AssignStmt)
	if statement == nil || assigns && assignment.Tok == token.DEFINE {
		return false
	}
	if !assigns || len(assignment.Rhs) > 1 {
		return true
	}
	last, named := assignment.Lhs[len(assignment.Lhs)-1].(*ast.Ident)
	return !named || last.Name != "err"
}

func TestOneStatementToALine(t *testing.T) {
	eachSource(t, func(_ string, syntax *ast.File, at func(ast.Node) token.Position) {
		ast.Inspect(syntax, func(node ast.Node) bool {
			var before ast.Stmt
			switch node := node.(type) {
			case *ast.IfStmt:
				before = node.Init
			case *ast.SwitchStmt:
				before = node.Init
			case *ast.FuncDecl:
				if node.Name.Name == "init" && node.Recv == nil {
					t.Errorf("%s: list it in a table instead of registering it in init", at(node))
				}
			}
			if hidesWork(before) {
				t.Errorf("%s: give the statement before the condition a line of its own", at(node))
			}
			return true
		})
	})
}
