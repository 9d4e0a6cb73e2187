package release

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// describe returns a package's public API, a line for each name, field and
// method, in the manner of Go's own api files. A change that breaks a caller
// takes a line away.
func describe(pkg *types.Package) []string {
	d := &description{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			d.add("const %s %s", name, d.spell(object.Type()))
			d.add("const %s = %s", name, object.Val().ExactString())
		case *types.Var:
			d.add("var %s %s", name, d.spell(object.Type()))
		case *types.Func:
			d.add("func %s%s%s", name, d.typeParams(object.Signature().TypeParams()), d.signature(object))
		case *types.TypeName:
			d.addType(object)
		}
	}
	slices.Sort(d.lines)
	return d.lines
}

type description struct {
	pkg   *types.Package
	lines []string
}

func (d *description) add(format string, args ...any) {
	d.lines = append(d.lines, "pkg "+shortPath(d.pkg.Path())+", "+fmt.Sprintf(format, args...))
}

func shortPath(path string) string { return strings.TrimPrefix(path, prefix+"/") }

func (d *description) addType(object *types.TypeName) {
	name, t := object.Name(), types.Unalias(object.Type())
	named, isNamed := t.(*types.Named)
	if object.IsAlias() {
		d.add("type %s = %s", name, d.spell(t))
		if !isNamed || !strings.Contains(d.spell(t), "/internal/") {
			return // else this is the only place to record its fields and methods
		}
	}
	declared := name + d.typeParams(named.TypeParams())

	switch u := t.Underlying().(type) {
	case *types.Interface:
		d.addInterface(declared, u)
		return
	case *types.Struct:
		d.add("type %s struct", declared)
		if d.addFields(declared, u) > 0 && types.Comparable(t) {
			d.add("type %s struct, comparable", declared)
		}
	default:
		d.add("type %s %s", declared, d.spell(u))
	}

	byValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if f := method.Obj().(*types.Func); f.Exported() {
			receiver := name
			if byValue.Lookup(f.Pkg(), f.Name()) == nil {
				receiver = "*" + name
			}
			d.add("method (%s) %s%s", receiver, f.Name(), d.signature(f))
		}
	}
}

// addInterface also lists all methods on one line, since one more breaks every
// implementation. That does not hold where outsiders can write none.
func (d *description) addInterface(name string, t *types.Interface) {
	var names []string
	for method := range t.Methods() {
		if method.Exported() {
			names = append(names, method.Name())
			d.add("type %s interface, %s%s", name, method.Name(), d.signature(method))
		}
	}
	switch {
	case !t.IsMethodSet():
		d.add("type %s %s", name, d.spell(t))
	case len(names) < t.NumMethods():
		d.add("type %s interface, unexported methods", name)
	default:
		d.add("type %s interface { %s }", name, strings.Join(names, ", "))
	}
}

// addFields returns how many fields it added.
func (d *description) addFields(name string, t *types.Struct) (count int) {
	for field := range t.Fields() {
		switch inner, isStruct := field.Type().Underlying().(*types.Struct); {
		case field.Exported() && field.Embedded():
			d.add("type %s struct, embedded %s", name, d.spell(field.Type()))
			count++
		case field.Exported():
			d.add("type %s struct, %s %s", name, field.Name(), d.spell(field.Type()))
			count++
		case field.Embedded() && isStruct:
			count += d.addFields(name, inner)
		}
	}
	return count
}

func (d *description) typeParams(list *types.TypeParamList) string {
	var params []string
	for param := range list.TypeParams() {
		params = append(params, param.Obj().Name()+" "+d.spell(param.Constraint()))
	}
	if params == nil {
		return ""
	}
	return "[" + strings.Join(params, ", ") + "]"
}

func (d *description) signature(f *types.Func) string {
	return strings.TrimPrefix(d.spell(f.Type()), "func")
}

// spell names other packages by path, so that a new major version shows.
func (d *description) spell(t types.Type) string {
	text := types.TypeString(plain(t), func(p *types.Package) string {
		if p == d.pkg {
			return ""
		}
		return shortPath(p.Path())
	})
	return strings.ReplaceAll(text, "interface{}", "any")
}

// plain drops what no caller depends on: aliases and the names of parameters.
func plain(t types.Type) types.Type {
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(token.NoPos, nil, "", plain(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	switch t := types.Unalias(t).(type) {
	case *types.Signature:
		return types.NewSignatureType(nil, nil, nil, unnamed(t.Params()), unnamed(t.Results()), t.Variadic())
	case *types.Pointer:
		return types.NewPointer(plain(t.Elem()))
	case *types.Slice:
		return types.NewSlice(plain(t.Elem()))
	case *types.Map:
		return types.NewMap(plain(t.Key()), plain(t.Elem()))
	default:
		return t
	}
}
