package server

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// load is a class at work. Each websocket watches one of the 100 queued jobs, and
// follows its token's list. A fifth of them have the admin's token, so they follow
// every job, and they also watch one that runs throughout. All stay open to the
// end, and share the server's process.
type load struct {
	*fixture
	// delays counts entries by the milliseconds from their event to their arrival.
	delays  [10_000]atomic.Int64
	lost    atomic.Int64
	watched sync.WaitGroup
}

const (
	loadWatchers = 500
	loadJobs     = 100
	loadSlots    = 4
)

// stepping reports a step every 5 ms, and offers an MNIST-sized picture with each.
func stepping(goOn func(step int) bool) labtest.Script {
	picture := &experiment.Snapshot{Shape: []int{1, 28, 28}, Labels: make([]float64, 8), Pixels: make([]byte, 8*28*28)}
	return func(ctx context.Context, env experiment.Env) error {
		env.Emit(experiment.Event{Kind: experiment.EventStart, Stage: experiment.StageAttack})
		for step, ticks := 1, time.Tick(5*time.Millisecond); goOn(step) && ctx.Err() == nil; step++ {
			<-ticks
			env.Emit(experiment.Event{Kind: experiment.EventProgress, Stage: experiment.StageAttack, Step: step, Residual: new(experiment.Number(1 / float64(step)))})
			env.Emit(experiment.Event{Kind: experiment.EventPoison, Stage: experiment.StageAttack, Step: step, Poison: picture})
		}
		return ctx.Err()
	}
}

// watch reads until each job has ended. An entry that is out of turn, or missing
// when its job ends, counts as lost.
func (l *load) watch(socket peer, ids ...string) {
	last, since := map[string]int64{}, time.Now()
	requests := []protocol.Request{{Type: protocol.RequestFollow}}
	for _, id := range ids {
		last[id], requests = 0, append(requests, protocol.Request{Type: protocol.RequestWatch, Job: id})
	}
	for _, request := range requests {
		if err := socket.WriteJSON(request); err != nil {
			l.t.Fatal(err)
		}
	}
	l.watched.Go(func() {
		for len(last) > 0 {
			message, err := socket.read()
			number, isWatched := last[message.ID]
			switch {
			case err != nil || message.Error != nil:
				l.t.Errorf("a watcher failed: %v %v", err, message.Error)
				return
			case message.Entry != nil:
				last[message.ID] = message.Entry.Number
				if message.Entry.Number != number+1 {
					l.lost.Add(1)
				}
				if message.Entry.Time.After(since) {
					l.delays[min(time.Since(message.Entry.Time).Milliseconds(), int64(len(l.delays)-1))].Add(1)
				}
			case isWatched && message.Type == protocol.MessageJob && message.Job.State.Final():
				l.lost.Add(message.Job.Entries - number)
				delete(last, message.ID)
			}
		}
	})
}

func (l *load) delay(quantile float64) (milliseconds float64, entries int64) {
	for i := range l.delays {
		entries += l.delays[i].Load()
	}
	for seen := int64(0); float64(seen) < quantile*float64(entries); milliseconds++ {
		seen += l.delays[int(milliseconds)].Load()
	}
	return milliseconds, entries
}

func liveMegabytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc+stats.StackInuse) / 1e6
}

func (l *load) run(b *testing.B) {
	var over atomic.Bool
	lasting := l.Add(admin, l.Scripted("lasting", 0, stepping(func(int) bool { return !over.Load() })))
	var ids []string
	for i := range loadJobs {
		student, token := l.Student(fmt.Sprint("student ", i), protocol.Limits{})
		id := l.Add(student, l.Scripted(fmt.Sprint("job ", i), 1, stepping(func(step int) bool { return step <= 60 })))
		ids = append(ids, id)
		for range loadWatchers/loadJobs - 1 {
			l.watch(l.dial(token), id)
		}
		l.watch(l.dial(adminToken), id, lasting)
	}
	l.StartWorker(jobs.WorkerConfig{Slots: loadSlots, Slice: time.Hour})
	var memory []float64
	for i, id := range ids {
		l.Await(id, protocol.Done)
		if i%10 == 9 {
			memory = append(memory, liveMegabytes())
		}
	}
	over.Store(true)
	l.watched.Wait()

	median, entries := l.delay(0.5)
	tail, _ := l.delay(0.99)
	for unit, value := range map[string]float64{
		"entries": float64(entries), "lost": float64(l.lost.Load()), "p50-ms": median, "p99-ms": tail,
		"MB-first": memory[0], "MB-most": slices.Max(memory), "MB-last": memory[len(memory)-1],
	} {
		b.ReportMetric(value, unit)
	}
	if l.lost.Load() != 0 {
		b.Error("entries were lost")
	}
}

// BenchmarkWatchers runs once whatever -benchtime says, since it takes over a second.
func BenchmarkWatchers(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) { (&load{fixture: start(b, Config{})}).run(b) })
	b.Run("postgres", func(b *testing.B) {
		(&load{fixture: startOver(b, labtest.Open(b, jobs.Config{Database: labtest.Postgres(b)}), Config{})}).run(b)
	})
}
