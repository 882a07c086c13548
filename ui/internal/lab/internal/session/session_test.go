package session

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func running(id string, events int64) protocol.Job {
	return protocol.Job{ID: id, State: protocol.Running, Entries: events}
}

func warning(id string, number int64) protocol.Message {
	event := &experiment.Event{Kind: experiment.EventWarning, Message: fmt.Sprint(number)}
	return protocol.Message{Type: protocol.MessageEntry, ID: id, Entry: &protocol.Entry{Number: number, Event: event}}
}

func TestEachEntryArrivesOnceThroughAnyBreaks(t *testing.T) {
	const entries = 200
	random, job := rand.New(rand.NewPCG(1, 2)), running("a", 0)
	s, f := start(t)
	s.Watch("a")
	breaks := 0
	for next := int64(1); next <= entries; breaks++ {
		f.accept(job)
		if s.Status != Live {
			t.Fatalf("the status is %v after a hello", s.Status)
		}
		next = f.grant(protocol.RequestWatch, &job).After + 1
		for range random.IntN(20) {
			if next <= entries {
				f.tell(warning("a", next))
				next++
			}
		}
		old := f.socket
		switch breaks % 3 {
		case 0:
			old.closed(1006)
		case 1:
			f.pass(silence)
		case 2:
			f.tell(warning("a", next+1))
		}
		if s.Status != Reconnecting || !old.hungUp {
			t.Fatalf("break %d left the status %v", breaks, s.Status)
		}
		old.message(f.encode(warning("a", next))) // too late to count
		if s.Log("a").Last != next-1 {
			t.Fatalf("after break %d the log ends at %d, want %d", breaks, s.Log("a").Last, next-1)
		}
		f.pass(firstRetry)
	}
	var want []string
	for n := range entries {
		want = append(want, fmt.Sprint(n+1))
	}
	if got := s.Log("a").Warnings; !slices.Equal(got, want) || breaks < 10 {
		t.Errorf("after %d breaks the log has %v", breaks, got)
	}
	if want := "wss://lab.test/course/api/v1/ws"; f.socket.url != want {
		t.Errorf("the websocket is at %s, want %s", f.socket.url, want)
	}
}

func TestWatchingAgainIgnoresTheEarlierWatch(t *testing.T) {
	job := running("a", 0)
	s, f := start(t)
	f.accept(job)
	s.Watch("a")
	f.grant(protocol.RequestWatch, &job)
	f.tell(warning("a", 1))
	s.Watch()
	s.Watch("a")
	f.tell(warning("a", 2))
	f.grant(protocol.RequestUnwatch, nil)
	f.grant(protocol.RequestWatch, &job)
	f.tell(warning("a", 1))
	if log := s.Log("a"); s.Status != Live || log.Last != 1 {
		t.Errorf("the status is %v and the log ends at %d", s.Status, log.Last)
	}
}

func TestRetriesSlowDown(t *testing.T) {
	_, f := start(t)
	f.accept()
	f.socket.closed(1001)
	for _, seconds := range []float64{0.5, 1, 2, 4, 8, 8} {
		f.pass(time.Duration(seconds*float64(time.Second)) - 1)
		if len(f.calls) > 0 {
			t.Fatalf("it tried again in less than %v s", seconds)
		}
		f.pass(1)
		f.take("GET me").reply(Reply{})
	}
}

func TestTroubleIsExplained(t *testing.T) {
	unanswered := func(up bool) func(*fake) {
		return func(f *fake) {
			f.take("GET me").reply(Reply{})
			f.reachable(up)
		}
	}
	noSocket := func(status int, answer any) func(*fake) {
		return func(f *fake) {
			f.answer("GET me", 200, protocol.Identity{})
			f.socket.closed(1006)
			f.answer("POST estimate", status, answer)
		}
	}
	for _, c := range []struct {
		says     string
		status   Status
		rejected bool
		happen   func(*fake)
	}{
		{"nothing answers", Connecting, false, unanswered(false)},
		{"--allow-origin https://site.test", Connecting, false, unanswered(true)},
		{"not a lab server", Connecting, false, func(f *fake) { f.take("GET me").reply(Reply{404, []byte("<html>")}) }},
		{"502", Connecting, false, func(f *fake) { f.take("GET me").reply(Reply{502, []byte("<html>")}) }},
		{"Upgrade", Connecting, false, noSocket(200, protocol.Forecast{})},
		{"rewrites Host", Connecting, false, noSocket(403, protocol.Error{Code: protocol.CodeForbidden, Message: "a proxy rewrites Host"})},
		{"does not accept", Ended, true, func(f *fake) { f.answer("GET me", 401, protocol.Error{Code: protocol.CodeUnauthorized}) }},
		{"only metrics", Ended, false, func(f *fake) {
			f.answer("GET me", 403, protocol.Error{Code: protocol.CodeForbidden, Message: "only metrics"})
		}},
		{"revoked", Ended, true, func(f *fake) {
			f.accept()
			f.socket.closed(protocol.CloseRevoked)
		}},
	} {
		s, f := start(t)
		c.happen(f)
		if s.Status != c.status || s.Rejected != c.rejected || !strings.Contains(fmt.Sprint(s.Trouble), c.says) {
			t.Errorf("%s: got status %v, rejected %v and %v", c.says, s.Status, s.Rejected, s.Trouble)
		}
		f.pass(time.Hour)
		if (len(f.calls) > 0) != (c.status != Ended) {
			t.Errorf("%s: an hour later the calls are %v", c.says, f.calls)
		}
	}
}

func TestASlowListDoesNotUndoNews(t *testing.T) {
	queued := func(position int) protocol.Job {
		return protocol.Job{ID: "waiting", State: protocol.Queued, Entries: 1, Position: position}
	}
	s, f := start(t)
	f.greet()
	for _, job := range []protocol.Job{queued(2), {ID: "ended", State: protocol.Done, Entries: 9}, running("new", 2), running("behind", 2)} {
		f.tell(protocol.Message{Type: protocol.MessageJob, ID: job.ID, Job: &job})
	}
	f.tell(protocol.Message{Type: protocol.MessageDeleted, ID: "deleted"})
	f.answer("GET jobs?limit=100", 200, []protocol.Job{queued(3), running("ended", 4), running("deleted", 4), running("behind", 5)})

	got := map[string]string{}
	for _, group := range s.Groups() {
		got[group[0].ID] = fmt.Sprint(group[0].State, " ", group[0].Entries, " ", group[0].Position)
	}
	if want := "map[behind:running 5 0 ended:done 9 0 new:running 2 0 waiting:queued 1 2]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestReconnectingDropsWhatWasDeletedMeanwhile(t *testing.T) {
	s, f := start(t)
	f.accept(running("kept", 1), running("lost", 1))
	f.socket.closed(1006)
	f.pass(firstRetry)
	f.accept(running("kept", 1))
	if _, known := s.Job("lost"); known || s.Unfinished() != 1 {
		t.Errorf("the jobs are %v", s.Groups())
	}
}

func TestOlderJobsFollowTheOldestThatStillExists(t *testing.T) {
	var first []protocol.Job
	for i := range pageSize {
		first = append(first, running(fmt.Sprint("j", i), 1))
	}
	s, f := start(t)
	f.accept(first...)
	if !s.More {
		t.Fatal("a full page should promise more")
	}
	s.Orders.Delete([]string{"j99"}, func(err error) {
		if err != nil {
			t.Error(err)
		}
	})
	f.answer("DELETE jobs/j99", 429, protocol.Error{Code: protocol.CodeRateLimited})
	f.pass(time.Second)
	f.take("DELETE jobs/j99").reply(Reply{Status: 204})
	s.LoadOlder(func(error) {})
	f.answer("GET jobs?limit=100&before=j98", 200, []protocol.Job{running("old", 1)})
	if s.More || len(s.Groups()) != pageSize || !s.Gone("j99") {
		t.Errorf("More is %v, with %d jobs", s.More, len(s.Groups()))
	}
}

func TestASweepIsOneGroupInOrderOfBudget(t *testing.T) {
	member := func(id string, budget experiment.Share) protocol.Job {
		return protocol.Job{ID: id, Sweep: "s", Created: time.Unix(1, 0), Spec: experiment.Spec{Budget: &budget}}
	}
	s, f := start(t)
	f.accept(member("a", 0.2), protocol.Job{ID: "later", Created: time.Unix(2, 0)}, member("b", 0.1))
	if g := s.Groups(); len(g) != 2 || g[0][0].ID != "later" || g[1][0].ID != "b" || s.Sweep("s")[1].ID != "a" {
		t.Errorf("the groups are %v", g)
	}
}

func FuzzMessage(f *testing.F) {
	f.Add(`{"type":"entry","id":"a","entry":{"number":1,"event":{"kind":"poison"}}}`)
	f.Add(`{"type":"job"}`)
	f.Add(`{"type":"ok","ref":2}`)
	f.Fuzz(func(t *testing.T, text string) {
		s, network := start(t)
		s.Watch("a")
		network.accept()
		network.grant(protocol.RequestWatch, new(running("a", 0)))
		network.socket.message([]byte(text))
		if s.Status == Ended || s.Log("a").Last > 1 {
			t.Errorf("one message left the status %v and %d entries", s.Status, s.Log("a").Last)
		}
	})
}
