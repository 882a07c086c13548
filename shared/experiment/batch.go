package experiment

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
)

// TaskKind names the function that does a Task.
type TaskKind string

// The kinds of task.
const (
	TaskRun     TaskKind = "run"     // Run
	TaskCertify TaskKind = "certify" // Certify
	// taskCeiling is Certify for an audit, which searches only for the ceiling of its metric.
	taskCeiling TaskKind = "ceiling"
)

// Task is a piece of work that depends on no other.
type Task struct {
	Kind TaskKind `json:"kind"`
	Spec Spec     `json:"spec"`
	// Title names the task for people. It changes no result.
	Title string `json:"title,omitempty"`
}

// Do carries out the task here, whatever Env.Delegate says.
func (t Task) Do(ctx context.Context, env Env) (*Outcome, error) {
	switch t.Kind {
	case TaskRun:
		return Run(ctx, t.Spec, env)
	case TaskCertify:
		return Certify(ctx, t.Spec, env)
	case taskCeiling:
		return certify(ctx, t.Spec, env, true)
	default:
		return nil, BadInput(fmt.Errorf("there is no kind of task called %q", t.Kind))
	}
}

// Batch is a list of tasks, which may be done in any order and anywhere. No two
// calls of its functions, or of the Env's Pause and loaders, overlap.
type Batch struct {
	Tasks []Task
	// Watch, if set, receives the tasks' events, which Env.Emit does not.
	Watch func(task int, e Event)
	// Done, if set, hears of each task as it ends, and returns the error that
	// should end the Batch: nil passes over a task that failed. The Outcome of a
	// task that was delegated, or finished before a pause, may have only its
	// Result, and then has no Data. Task.Do makes the rest.
	Done func(task int, outcome *Outcome, err error) error
	// Unsaved keeps finished Results out of Env.Checkpoints, for a caller that
	// stores them itself.
	Unsaved bool
}

// Run does the tasks, and returns their Results in the order of Tasks. One that
// was passed over has a zero Result. If several fail, the error is the earliest task's.
//
// Finished Results are kept in Env.Checkpoints, so that the same tasks resume
// after ErrPaused or a crash. They are known by their Specs, so clear the
// checkpoints when a file that those name has changed.
func (b Batch) Run(ctx context.Context, env Env) ([]Result, error) {
	s := newScheduler(b, env)
	var pending []int
	for i, task := range b.Tasks {
		result, found := s.loadResult(task)
		if !found {
			pending = append(pending, i)
			continue
		}
		if err := s.report(i, &Outcome{Result: result}, nil); err != nil {
			return nil, err
		}
	}
	if err := s.run(ctx, pending); err != nil {
		return nil, err
	}
	return s.results, nil
}

// savedResult is a Result in a Store. JSON, unlike gob, tells a pointer to zero
// from no pointer.
type savedResult struct{ JSON []byte }

func (s *scheduler) savesResults() bool { return s.env.Checkpoints != nil && !s.Unsaved }

func (s *scheduler) resultKey(task Task) (string, error) {
	device := ""
	if s.env.Device != nil {
		device = s.env.Device.Name()
	}
	text, err := json.Marshal([]any{Format, s.env.Version, device, task.Kind, task.Spec})
	return fmt.Sprintf("task-%.12x", sha256.Sum256(text)), err
}

func (s *scheduler) loadResult(task Task) (result Result, found bool) {
	if !s.savesResults() {
		return result, false
	}
	var saved savedResult
	key, err := s.resultKey(task)
	found = err == nil && s.env.Checkpoints.Load(key, &saved) && json.Unmarshal(saved.JSON, &result) == nil
	return result, found
}

func (s *scheduler) saveResult(task Task, result *Result) error {
	if !s.savesResults() {
		return nil
	}
	key, err := s.resultKey(task)
	if err != nil {
		return err
	}
	text, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return s.env.Checkpoints.Save(key, &savedResult{text})
}
