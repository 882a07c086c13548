package lesson

import (
	"math"
	"strconv"
	"testing"

	"poisonlab/ui/internal/view"
)

// visit is a Session, driven as the worker drives it.
type visit struct {
	*Session
	t    *testing.T
	page *view.Page
}

func open(t *testing.T, file, fragment string) *visit {
	v := &visit{Session: NewSession(nil), t: t}
	t.Cleanup(v.forget)
	return v.do(view.Action{Verb: view.Open, Key: file, Value: fragment})
}

func (v *visit) do(actions ...view.Action) *visit {
	for _, a := range actions {
		v.Apply(a)
	}
	v.page = v.Draw(v.t.Context())
	return v
}

func (v *visit) change(key, value string) *visit {
	return v.do(view.Action{Verb: view.Set, Key: key, Value: value})
}

func (v *visit) finish() *visit {
	v.page = v.Finish(v.t.Context())
	return v
}

// reach acts on a figure at a place in its data units.
func (v *visit) reach(verb view.Verb, figure, handle string, x, y float64) *visit {
	frame := v.shown.figure(figure).Frame()
	px, py := frame.Locate(x, y)
	return v.do(view.Action{Verb: verb, Figure: figure, Key: handle, X: px / frame.Width, Y: py / frame.Height})
}

func (v *visit) reading(key string) float64 {
	v.t.Helper()
	for _, r := range v.page.Readings {
		if value, err := strconv.ParseFloat(r.Exact, 64); r.Key == key && err == nil {
			return value
		}
	}
	v.t.Fatalf("%s has no reading %q; its notice is %q", v.page.Link, key, v.page.Notice)
	return 0
}

func (v *visit) wantReading(key string, want, tolerance float64) {
	v.t.Helper()
	if got := v.reading(key); !(got == want || math.Abs(got-want) <= tolerance) {
		v.t.Errorf("%s: %s is %v, want %v ± %v", v.page.Link, key, got, want, tolerance)
	}
}

func (v *visit) wantVerdict(code string) {
	v.t.Helper()
	if v.page.Verdict.Code != code {
		v.t.Errorf("%s: the verdict is %+v, want %s", v.page.Link, v.page.Verdict, code)
	}
}
