package experiment

// Stage is a part of the pipeline.
type Stage string

// The stages, in the order in which they run.
const (
	StageData      Stage = "data"
	StageClean     Stage = "clean"
	StageTarget    Stage = "target"
	StageThreshold Stage = "threshold"
	StageAttack    Stage = "attack"
	StageRetrain   Stage = "retrain"
	StageDefense   Stage = "defense"
	// StageDiagnosis runs only when a network has missed its target.
	StageDiagnosis Stage = "diagnosis"
)

// EventKind says which of an Event's fields are set.
type EventKind string

// The kinds of event. A reader should pass over kinds that it does not know.
const (
	EventStart     EventKind = "start"     // a stage begins
	EventProgress  EventKind = "progress"  // Step, Steps, and any of Message, Loss, Residual, Accuracy
	EventFinish    EventKind = "finish"    // a stage ends: Message, and Accuracy if it made a model
	EventEstimate  EventKind = "estimate"  // Estimate
	EventThreshold EventKind = "threshold" // Threshold
	EventPoison    EventKind = "poison"    // Step and Poison
	EventWarning   EventKind = "warning"   // Message
	EventNote      EventKind = "note"      // Message: what was taken from a model's file
)

// Event is one piece of news from a running experiment. A resumed run tells of
// its finished stages again and may repeat some steps, so a display should
// replace what it has for a stage and step.
type Event struct {
	Kind    EventKind `json:"kind"`
	Stage   Stage     `json:"stage"`
	Message string    `json:"message,omitempty"`

	// Step counts up to at most Steps; a solver that converges stops sooner. A
	// stage with several parts names each in Message and counts afresh.
	Step  int `json:"step,omitempty"`
	Steps int `json:"steps,omitempty"`

	Loss     *Number `json:"loss,omitempty"`
	Residual *Number `json:"residual,omitempty"`
	Accuracy *Number `json:"accuracy,omitempty"`

	Estimate  *Estimate  `json:"estimate,omitempty"`
	Threshold *Threshold `json:"threshold,omitempty"`
	Poison    *Snapshot  `json:"poison,omitempty"`
}

// Estimate is a rough forecast of a command's cost, from start to finish. Later
// ones correct the first.
type Estimate struct {
	Seconds float64 `json:"seconds"`
	Bytes   int64   `json:"bytes"`
	// Spent is the part of Seconds that has passed. It is 0 in the first estimate.
	Spent float64 `json:"spent,omitempty"`
}

// Snapshot shows the poison as it stands. For points with at most 16 features it
// has up to 2,000 of them in Values; for images, the first few in Pixels.
type Snapshot struct {
	Shape   []int     `json:"shape"` // of one point
	Labels  []float64 `json:"labels"`
	Values  []float64 `json:"values,omitempty"`  // row-major, in input units
	Weights []float64 `json:"weights,omitempty"` // each point's mass, unless all are 1
	// Pixels are channels × height × width. An image that leaves the valid
	// range is stretched to fit it.
	Pixels []byte `json:"pixels,omitempty"`
}
