package progress

import (
	"reflect"
	"testing"
)

func TestMemorySharesNothingWithItsUsers(t *testing.T) {
	type state struct {
		Votes   [2][][]int
		Best    *float64
		Seconds map[string][]float64
	}
	fresh := func() state {
		return state{[2][][]int{{{1, 2}}}, new(3.0), map[string][]float64{"a": {4}}}
	}
	spoil := func(s state) { s.Votes[0][0][0], *s.Best, s.Seconds["a"][0] = 0, 0, 0 }
	var m Memory
	var first, second state
	saved := fresh()
	if m.Save("key", &saved) != nil || !m.Load("key", &first) {
		t.Fatal("the entry is missing")
	}
	spoil(saved)
	spoil(first)
	if !m.Load("key", &second) || !reflect.DeepEqual(second, fresh()) {
		t.Errorf("got %+v", second)
	}
	if m.Load("other", &second) || m.Load("key", new(int)) {
		t.Error("found an entry under another key, or of another type")
	}
}
