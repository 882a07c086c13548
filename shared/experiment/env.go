package experiment

import (
	"context"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/tensor"
	"poisonlab/shared/weights"
)

// Env is everything that a run needs from the outside. The zero Env runs the
// synthetic sets on the reference device.
type Env struct {
	// Device does the arithmetic. Small linear problems use the float64
	// reference device instead, unless the Spec asks for cuda.
	Device tensor.Device
	// LoadData finds any set that is not synthetic, from the Spec's Data, Test,
	// Label and Seed. The run does not change what it returns.
	LoadData func(ctx context.Context, spec Spec) (*dataset.Dataset, error)
	// LoadWeights reads the file that the Spec's Target or Clean names.
	LoadWeights func(ctx context.Context, name string) (weights.Set, error)
	// Emit receives events on the run's own goroutine, so it should be quick.
	Emit func(Event)

	// Models keeps clean models and targets by content. Many runs may share it.
	Models Store
	// Checkpoints keeps this run's progress. Running the same Spec with it
	// again resumes, and ends with the same bits.
	Checkpoints Store
	// Pause is asked wherever progress can be saved. If it says yes, the run
	// saves and returns ErrPaused. It is only asked after new work was done.
	Pause func() bool

	// Parallel is how many tasks of a Batch may be in hand at once; 0 means 1.
	// Above 1, Models and Checkpoints must be safe for concurrent use.
	Parallel int
	// OpenDevice returns a device like Device, for one of n tasks that run side
	// by side. Without it, tasks that need Device take turns.
	OpenDevice func(n int) (device tensor.Device, release func(), err error)
	// Delegate, if set, does each task of a Batch elsewhere, and may pass its
	// events to emit. The Outcome need hold only the Result. ErrPaused says that
	// the task is not finished yet: the Batch offers the rest, and then pauses.
	Delegate func(ctx context.Context, task Task, emit func(Event)) (*Outcome, error)

	// MemoryBytes is the most that the run, or a Batch's tasks together, may
	// need; 0 means no limit.
	MemoryBytes int64
	// Version is recorded in the Result.
	Version string
}

// Store keeps values that encoding/gob can encode, under keys of letters,
// digits and hyphens.
type Store interface {
	// Load fills the struct that into points to. A missing or damaged entry is
	// reported as absent, since it can always be computed again.
	Load(key string, into any) (found bool)
	// Save replaces an entry atomically.
	Save(key string, value any) error
}

// ErrPaused ends a run that saved its progress because Env.Pause asked it to.
var ErrPaused = progress.ErrPaused

// ErrBadInput is matched by every error that the user's Spec or files caused.
// advice.Of finds the changes that such an error suggests.
var ErrBadInput = stage.ErrBadInput

// BadInput marks err as the user's to fix, and keeps its message.
func BadInput(err error) error { return stage.BadInput(err) }

func badInput(format string, args ...any) error { return stage.Refuse(format, args...) }
