package server

import (
	"context"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// watchSome reads up to most entries on a new connection, and reports whether the watch ended.
func watchSome(f *fixture, id string, have []protocol.Entry, most int) (_ []protocol.Entry, ended bool) {
	f.t.Helper()
	socket := f.dial(adminToken)
	defer socket.Close()
	if reply := socket.ask(protocol.Request{Type: protocol.RequestWatch, Job: id, After: int64(len(have))}); reply.Job == nil {
		f.t.Fatalf("watch: %+v", reply.Error)
	}
	for most > 0 {
		switch message := socket.next(); {
		case message.Entry != nil:
			have, most = append(have, *message.Entry), most-1
		case message.Job.State.Final():
			return have, true
		}
	}
	return have, false
}

func wantLog(f *fixture, id string, got []protocol.Entry) {
	f.t.Helper()
	if want := f.History(id); !reflect.DeepEqual(got, want) {
		f.t.Errorf("a watcher got %d entries that are not the log's %d", len(got), len(want))
	}
}

func TestEveryWatcherGetsEachEntryOnce(t *testing.T) {
	t.Parallel()
	for _, database := range []string{"sqlite", "postgres"} {
		t.Run(database, func(t *testing.T) {
			t.Parallel()
			var config jobs.Config
			if database == "postgres" {
				config.Database = labtest.Postgres(t)
			}
			f := startOver(t, labtest.Open(t, config), Config{})
			// The worker has a connection of its own, so the server is not told of its changes.
			elsewhere := f.Queue
			if f.Shared() {
				elsewhere = labtest.Must(jobs.Open(t.Context(), f.Config))(t)
				defer elsewhere.Close()
			}
			defer labtest.Must(elsewhere.Work(t.Context(), jobs.WorkerConfig{Device: "cpu"}))(t).Stop()
			script, texts := relay()
			id := f.Add(admin, f.Scripted("chatty", 1, script))

			var steady []protocol.Entry
			var watching sync.WaitGroup
			watching.Go(func() {
				job, err := f.client(adminToken).Watch(t.Context(), id, client.Watcher{Entry: func(e protocol.Entry) { steady = append(steady, e) }})
				if err != nil || job.Result == nil {
					t.Errorf("the steady watcher ended with %+v, %v", job, err)
				}
			})
			// This one drops its connection again and again, sometimes far behind and sometimes level.
			var flaky []protocol.Entry
			random, sent := rand.New(rand.NewPCG(1, 2)), 0
			for round := range 12 {
				for range []int{1, 5, 2 * pageSize}[round%3] {
					sent++
					texts <- fmt.Sprint(sent)
				}
				behind := sent + 2 - len(flaky)
				flaky, _ = watchSome(f, id, flaky, behind-random.IntN(2)*random.IntN(behind))
			}
			close(texts)
			flaky, _ = watchSome(f, id, flaky, 1e6)
			watching.Wait()
			late, _ := watchSome(f, id, nil, 1e6)
			level, ended := watchSome(f, id, late, 1)

			if len(late) != sent+3 || !ended {
				t.Errorf("the log has %d entries for %d events; a watch from its end ended: %v", len(late), sent, ended)
			}
			for _, got := range [][]protocol.Entry{steady, flaky, late, level} {
				wantLog(f, id, got)
			}
			if page := decode[[]protocol.Entry](t, f.call(adminToken, "GET", api+"jobs/"+id+"/entries?after=10", ""), 200); !reflect.DeepEqual(page, late[10:510]) {
				t.Errorf("the entries route gives %d entries, from %d", len(page), page[0].Number)
			}
		})
	}
}

func TestAClientThatDoesNotReadHoldsUpNobody(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	script, texts := relay()
	id := f.Add(admin, f.Scripted("loud", 1, script))
	stalled := f.dial(adminToken)
	stalled.ask(protocol.Request{Type: protocol.RequestWatch, Job: id})
	for range 3 * pageSize {
		texts <- strings.Repeat("x", 30_000) // in all, more than the kernel will hold for it
	}
	close(texts)
	f.StartWorker(jobs.WorkerConfig{})
	f.Await(id, protocol.Done)
	other := labtest.Must(f.client(adminToken).Watch(t.Context(), f.Add(admin, labtest.Tiny("other")), client.Watcher{}))(t)

	var got []protocol.Entry
	for message := stalled.next(); message.Job == nil || !message.Job.State.Final(); message = stalled.next() {
		if message.Entry != nil {
			got = append(got, *message.Entry)
		}
	}
	wantLog(f, id, got)
	if other.State != protocol.Done {
		t.Errorf("the other job is %s", other.State)
	}
}

func TestAMailboxStaysSmallAndKeepsTheLatest(t *testing.T) {
	m := newMailbox()
	m.put("a", jobNews(protocol.Job{State: protocol.Done, Entries: 5000}))
	for i := range int64(5000) {
		m.put("a", news{entries: i + 1, frames: []frame{{number: i + 1}}})
	}
	m.put("a", jobNews(protocol.Job{State: protocol.Running, Entries: 2}))
	_, n, _ := m.take()
	if _, _, more := m.take(); more || len(n.frames) > pageSize || n.entries != 5000 || !n.last {
		t.Errorf("the news has %d frames, %d events and %s", len(n.frames), n.entries, n.job)
	}
}

func TestFollowingShowsOnesOwnJobsAndTheirPlaces(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	_, token := f.Student("ada", protocol.Limits{})
	idle := func(context.Context, experiment.Env) error { return nil }
	follower, submitter := f.dial(token), f.dial(token)
	follower.ask(protocol.Request{Type: protocol.RequestFollow})
	hers := submitter.ask(protocol.Request{Type: protocol.RequestSubmit, Spec: new(f.Scripted("hers", 500, idle))}).ID
	expect := func(state protocol.State, position int) {
		t.Helper()
		if m := follower.next(); m.ID != hers || m.Job == nil || m.Job.State != state || m.Job.Position != position {
			t.Fatalf("got %s of %s, %+v; want her job %s at %d", m.Type, m.ID, m.Job, state, position)
		}
	}
	expect(protocol.Queued, 1)
	shorter := f.Add(admin, f.Scripted("not hers", 1, idle))
	expect(protocol.Queued, 2)
	if err := f.Delete(t.Context(), admin, shorter); err != nil {
		t.Fatal(err)
	}
	expect(protocol.Queued, 1)
	submitter.ask(protocol.Request{Type: protocol.RequestCancel, Job: hers})
	expect(protocol.Cancelled, 0)
	if err := f.client(token).Delete(t.Context(), hers); err != nil {
		t.Fatal(err)
	}
	if m := follower.next(); m.Type != protocol.MessageDeleted || m.ID != hers {
		t.Errorf("got %+v", m)
	}
}

func TestAWatchEndsWhenItsJobIsDeleted(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	id := f.Add(admin, labtest.Tiny("doomed"))
	_, err := f.client(adminToken).Watch(t.Context(), id, client.Watcher{Job: func(protocol.Job) { _ = f.Delete(t.Context(), admin, id) }})
	if err == nil || !strings.Contains(err.Error(), "was deleted") {
		t.Errorf("got %v", err)
	}
}

func TestTheClientRidesOutARestart(t *testing.T) {
	t.Parallel()
	f := start(t, Config{BasePath: "/course/lab/"})
	f.StartWorker(jobs.WorkerConfig{})
	script, texts := relay()
	id := f.Add(admin, f.Scripted("long", 1, script))
	bystander, c := f.dial(adminToken), f.client(adminToken)

	var got []protocol.Entry
	heard, lost, ended := make(chan protocol.Entry, 100), make(chan error, 100), make(chan error)
	go func() {
		_, err := c.Watch(t.Context(), id, client.Watcher{
			Entry: func(e protocol.Entry) { got = append(got, e); heard <- e },
			Lost:  func(err error) { lost <- err },
		})
		ended <- err
	}()
	texts <- "before"
	for labtest.Receive(t, "an event", heard).Event == nil {
	}
	f.stop()
	bystander.wantClose(websocket.CloseGoingAway)
	if labtest.Receive(t, "the client to notice", lost) == nil {
		t.Error("the connection was lost for no reason")
	}
	texts <- "meanwhile"
	close(texts)
	f.Await(id, protocol.Done)
	f.listen(f.host(), nil)
	if err := labtest.Receive(t, "the watch to end", ended); err != nil {
		t.Fatal(err)
	}
	wantLog(f, id, got)
}
