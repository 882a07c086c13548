package jobs

import (
	"encoding/json"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// A job may log 20 steps a second at first. Later the gap is a share of its age,
// so that a log grows with the logarithm of the running time.
const (
	leastGap  = 50 * time.Millisecond
	gapsInAge = 200
	// Pictures of the poison are a hundred times the size of a step.
	gapsPerPicture = 10
	// stepBurst lets a quick stage draw a curve all the same.
	stepBurst    = 40
	pictureBurst = 2
)

// recorder thins a run's events, and holds them until they are stored.
type recorder struct {
	ready chan struct{} // signals that entries are waiting
	born  time.Time
	now   func() time.Time

	mu sync.Mutex
	// Accuracies are rarer than steps, so they have an allowance of their own.
	steps, accuracies, pictures *rate.Limiter
	// The last step and picture that were passed over, in case none follows.
	heldStep, heldPicture *protocol.Entry
	entries               []protocol.Entry
	stored                int // how many entries came before those
}

func newRecorder(born time.Time) *recorder {
	return &recorder{
		ready: make(chan struct{}, 1), born: born, now: time.Now,
		steps: rate.NewLimiter(1, stepBurst), accuracies: rate.NewLimiter(1, stepBurst), pictures: rate.NewLimiter(1, pictureBurst),
	}
}

// emit is Env.Emit. It never waits for the database or a client.
func (r *recorder) emit(event experiment.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	entry := &protocol.Entry{Time: now.UTC().Truncate(time.Microsecond), Event: &event}
	gap := max(leastGap, now.Sub(r.born)/gapsInAge)
	thin := func(allowance *rate.Limiter, gap time.Duration, held **protocol.Entry) {
		allowance.SetLimitAt(now, rate.Every(gap))
		*held = entry
		if allowance.AllowN(now, 1) {
			r.keep(held)
		}
	}
	switch {
	case event.Kind == experiment.EventPoison:
		thin(r.pictures, gapsPerPicture*gap, &r.heldPicture)
	case event.Kind == experiment.EventProgress && event.Accuracy != nil:
		thin(r.accuracies, gap, &r.heldStep)
	case event.Kind == experiment.EventProgress:
		thin(r.steps, gap, &r.heldStep)
	case event.Kind == experiment.EventStart:
		// However many steps the last stage took, this one's first are all shown.
		r.steps = rate.NewLimiter(1, stepBurst)
		r.keep(&r.heldStep, &r.heldPicture, &entry)
	default:
		r.keep(&r.heldStep, &r.heldPicture, &entry)
	}
}

// release keeps what is held, at the end of a turn.
func (r *recorder) release() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.keep(&r.heldStep, &r.heldPicture)
}

func (r *recorder) keep(slots ...**protocol.Entry) {
	for _, slot := range slots {
		if *slot == nil {
			continue
		}
		// An event with no JSON, for a NaN in it, must not block the log.
		if _, err := json.Marshal(*slot); err == nil {
			r.entries = append(r.entries, **slot)
			r.signal()
		}
		*slot = nil
	}
}

func (r *recorder) signal() {
	select {
	case r.ready <- struct{}{}:
	default:
	}
}

// after forgets the turn's first n entries, and returns the rest.
func (r *recorder) after(n int) []protocol.Entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries, r.stored = slices.Delete(r.entries, 0, n-r.stored), n
	return slices.Clone(r.entries)
}
