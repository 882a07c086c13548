package protocol

import (
	"cmp"
	"time"

	"poisonlab/shared/experiment"
)

// State is where a job stands.
type State string

// The states of a job. A running job is queued again when it gives way to
// another or loses its worker. The other three states are final.
const (
	Queued    State = "queued"
	Running   State = "running"
	Done      State = "done"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Final reports whether a job in this state will never change again.
func (s State) Final() bool { return s == Done || s == Failed || s == Cancelled }

// Job is one piece of work that a server does.
type Job struct {
	ID    string          `json:"id"`
	State State           `json:"state"`
	Owner string          `json:"owner"`           // the name of the token that submitted it
	Sweep string          `json:"sweep,omitempty"` // the ID of the sweep that it belongs to
	Spec  experiment.Spec `json:"spec"`            // as Spec.Resolve returns it
	// Kind and Order are set for any job but a run. Its Spec then only describes
	// the data and the model, and Order has what was asked.
	Kind  Kind   `json:"kind,omitempty"`
	Order *Order `json:"order,omitempty"`
	// Trials are the parts that an audit has shared out so far.
	Trials []Trial `json:"trials,omitempty"`
	// Uploads has the file name of each upload that the job reads, by its ID.
	Uploads map[string]string `json:"uploads,omitempty"`

	// Position is a queued job's place among those that wait for its Device; 1 is next.
	Position int `json:"position,omitempty"`
	// Device is the kind of worker that runs it: cpu or cuda.
	Device string `json:"device"`
	// Stage is the stage that began last.
	Stage    experiment.Stage    `json:"stage,omitempty"`
	Estimate experiment.Estimate `json:"estimate"`
	// Entries is the number of the last Entry in its log.
	Entries int64 `json:"entries"`
	// Cached says that an earlier job had already computed the result.
	Cached bool `json:"cached,omitempty"`

	Created  time.Time `json:"created"`
	Started  time.Time `json:"started,omitzero"`
	Finished time.Time `json:"finished,omitzero"`

	// Files and Result, or for a screen job Screening, are set once the job is done, and
	// Error once it has failed.
	Result    *experiment.Result `json:"result,omitempty"`
	Screening *Screening         `json:"screening,omitempty"`
	Files     []File             `json:"files,omitempty"`
	Error     *Error             `json:"error,omitempty"`
}

// NamedSpec returns the Spec with each upload's file name in place of its ID.
func (j Job) NamedSpec() experiment.Spec { return j.Named(j.Spec) }

// Named does the same for another Spec of the job's, such as its Order's.
func (j Job) Named(spec experiment.Spec) experiment.Spec {
	for _, value := range []*string{&spec.Data, &spec.Test, &spec.Target, &spec.Clean} {
		*value = cmp.Or(j.Uploads[*value], *value)
	}
	return spec
}

// File is a file of a job's run folder.
type File struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

// Entry is one record of a job's log. It has either an Event or a State. The
// last entry of a log has a final State.
type Entry struct {
	Number int64     `json:"number"` // 1, 2, 3 and so on, without gaps
	Time   time.Time `json:"time"`

	Event *experiment.Event `json:"event,omitempty"`
	// State is the state that the job entered, and Reason may say why.
	State  State  `json:"state,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// SweepRequest asks for one job for each budget and repeat, as Spec.Sweep makes them.
type SweepRequest struct {
	Spec    experiment.Spec    `json:"spec"`
	Budgets []experiment.Share `json:"budgets"`
	Repeats int                `json:"repeats,omitempty"` // 0 means 1
}

// Sweep is a group of jobs that were submitted together.
type Sweep struct {
	ID   string `json:"id"`
	Jobs []Job  `json:"jobs"`
}

// Forecast says what would happen if a Spec were submitted.
type Forecast struct {
	Spec     experiment.Spec     `json:"spec"` // as Spec.Resolve returns it
	Estimate experiment.Estimate `json:"estimate"`
	// Cached says that the job would be done at once.
	Cached bool `json:"cached,omitempty"`
	// Refusal is set if the job is beyond the limits of the server or the token.
	Refusal *Error `json:"refusal,omitempty"`
}

// UploadPrefix begins the ID of every upload.
const UploadPrefix = "upload:"

// Upload is a file of data or weights that was sent to a server.
type Upload struct {
	// ID stands in a Spec where a path would: in data, test, target or clean.
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Size    int64     `json:"size"`
	SHA256  string    `json:"sha256"`
	Created time.Time `json:"created"`
	// Owner is a name, and is set in an admin's list of everybody's uploads.
	Owner string `json:"owner,omitempty"`
}
