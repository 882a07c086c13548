package protocol

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"poisonlab/shared/experiment"
)

func TestSplitLink(t *testing.T) {
	for _, c := range []struct{ link, address, token string }{
		{"http://127.0.0.1:8080/lab#token=abc", "http://127.0.0.1:8080/", "abc"},
		{" https://example.org/lab/lab/?job=1#token=a%2Bb\n", "https://example.org/lab/", "a+b"},
		{"https://example.org/lab", "https://example.org/lab/", ""},
		{"http://lab/#token=abc", "http://lab/", "abc"},
		{"http://localhost:8080", "http://localhost:8080/", ""},
	} {
		if address, token := SplitLink(c.link); address != c.address || token != c.token {
			t.Errorf("SplitLink(%q) = %q, %q; want %q, %q", c.link, address, token, c.address, c.token)
		}
	}
}

func FuzzTokenSurvivesLinkAndSubprotocol(f *testing.F) {
	f.Add("pl_abc")
	f.Add("a b#&=/+,é")
	f.Fuzz(func(t *testing.T, token string) {
		SplitLink(token)
		if token == "" {
			return
		}
		const base = "https://example.org/course/"
		if address, got := SplitLink(SignInLink(base, token)); address != base || got != token {
			t.Errorf("the link for %q gave %q, %q", token, address, got)
		}
		offered := Subprotocols(token)
		if got := TokenInSubprotocols(offered); got != token || strings.ContainsAny(offered[1], " ,=/") {
			t.Errorf("%q became %q and then %q", token, offered, got)
		}
	})
}

// These are the messages that docs/protocol.md shows.
func TestWireForm(t *testing.T) {
	at := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for want, value := range map[string]any{
		`{"type":"watch","ref":2,"job":"k3x9","after":17}`: Request{Type: RequestWatch, Ref: 2, Job: "k3x9", After: 17},
		`{"type":"entry","id":"k3x9","entry":{"number":18,"time":"2026-01-02T03:04:05Z","state":"done"}}`: Message{
			Type: MessageEntry, ID: "k3x9", Entry: &Entry{Number: 18, Time: at, State: Done},
		},
		`{"code":"not-found","error":"no job"}`: &Error{Code: CodeNotFound, Message: "no job"},
	} {
		if got, err := json.Marshal(value); err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestOnlyTheUsersErrorsAreBadInput(t *testing.T) {
	if !errors.Is(&Error{Code: CodeOverLimit}, experiment.ErrBadInput) || errors.Is(&Error{Code: CodeDiskFull}, experiment.ErrBadInput) {
		t.Error("a job over the limit is bad input, and a full disk is not")
	}
}
