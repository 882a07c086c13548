package lesson

import (
	"context"
	"sync"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

// job is work too long to start again whenever the reader touches something. It takes
// turns with its Session: it runs only inside step, and pauses where it checks for
// cancellation, so the two never share anything at the same time.
type job struct {
	context.Context
	cancel context.CancelFunc
	key    string

	// turn is held by whichever of the work's goroutines is pausing it.
	turn           sync.Mutex
	resumed        time.Time
	resume, paused chan struct{}

	progress view.Progress
	finished bool
	outcome  *experiment.Outcome
	err      error
}

// jobSlice is how long a job runs in one step. The reader's actions wait for it.
const jobSlice = 30 * time.Millisecond

// startJob prepares work, which does nothing until the first step.
func startJob(key string, work func(j *job) (*experiment.Outcome, error)) *job {
	j := &job{key: key, resume: make(chan struct{}), paused: make(chan struct{})}
	j.Context, j.cancel = context.WithCancel(context.Background())
	go func() {
		<-j.resume
		j.outcome, j.err = work(j)
		j.finished = true
		j.paused <- struct{}{}
	}()
	return j
}

// Err is the work's chance to pause.
func (j *job) Err() error {
	j.turn.Lock()
	defer j.turn.Unlock()
	if j.Context.Err() == nil && time.Since(j.resumed) > jobSlice {
		j.paused <- struct{}{}
		<-j.resume
	}
	return j.Context.Err()
}

func (j *job) step() {
	if !j.finished {
		j.resumed = time.Now()
		j.resume <- struct{}{}
		<-j.paused
	}
}

// stop ends a job, if there is one, and waits for its work to give up.
func (j *job) stop() {
	if j != nil {
		j.cancel()
		j.step()
	}
}

// pursue keeps a job going behind the page, and shows its progress.
func (sc *scene) pursue(j *job) {
	if j.finished {
		return
	}
	sc.page.Progress = new(j.progress)
	var again func(context.Context)
	again = func(context.Context) {
		j.step()
		if !j.finished {
			sc.queue = append(sc.queue, again)
		}
	}
	sc.queue = append(sc.queue, again)
}
