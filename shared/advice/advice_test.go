package advice

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"testing"
)

func TestSpelling(t *testing.T) {
	for want, a := range map[string]Advice{
		"--weight-decay":         Key("weight_decay"),
		"--clip":                 Drop("clip"),
		"--attack gc --clip":     Set("attack", "gc").And(Set("clip", true)),
		"--retrain=false":        Set("retrain", false),
		"--budget 3%":            Set("budget", "3%"),
		`--ignore 'id,O'\''Day'`: Add("ignore", "id", "O'Day"),
		`--label $'a\x1b[2J'`:    Set("label", "a\x1b[2J"),
	} {
		if got := a.String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestErrorsKeepTheirAdviceThroughWrapping(t *testing.T) {
	inner := Errorf("%w: lower %v", io.EOF, Key("limit"))
	outer := fmt.Errorf("loading: %w", Errorf("%w, or %v", inner, Sprintf("drop %v", Drop("clip"))))
	if want := "loading: EOF: lower --limit, or drop --clip"; outer.Error() != want || !errors.Is(outer, io.EOF) {
		t.Errorf("got %q, want %q and its cause", outer, want)
	}
	if want := []Advice{Key("limit"), Drop("clip")}; !reflect.DeepEqual(Of(outer), want) {
		t.Errorf("got %v, want %v", Of(outer), want)
	}
}

func TestRewordTouchesOnlyTheAdvice(t *testing.T) {
	text := Sprintf("column %q: try %v, %v or %v.", "--target-x", Key("target_scale"), Set("target", "auto"), Key("target"))
	got := text.Reword(func(a Advice) string { return "[" + a[0].Key + a[0].Value + "]" })
	if want := `column "--target-x": try [target_scale], [targetauto] or [target].`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
