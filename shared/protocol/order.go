package protocol

import "poisonlab/shared/experiment"

// Kind is what a job does, named after the command that does the same locally.
type Kind string

// The kinds of job.
const (
	KindRun     Kind = "run"
	KindAudit   Kind = "audit"
	KindCertify Kind = "certify"
	KindScreen  Kind = "screen"
)

// Order asks for a job of any kind.
type Order struct {
	Kind Kind `json:"kind"`
	// Spec is for every kind but screen.
	Spec experiment.Spec `json:"spec,omitzero"`
	// Options are an audit's.
	Options experiment.AuditOptions `json:"options,omitzero"`
	// To screen, Gate is the ID of a finished job with a gate.json, and Rows that
	// of the upload to hold against it.
	Gate string `json:"gate,omitempty"`
	Rows string `json:"rows,omitempty"`
}

// Trial is a part of an audit that any worker may take.
type Trial struct {
	Title string `json:"title"`
	State State  `json:"state"`
	// Worker names the worker that took it last.
	Worker string `json:"worker,omitempty"`
}

// Screening sums up a screen job. Its files have every row.
type Screening struct {
	Rows     int `json:"rows"`
	Admitted int `json:"admitted"`
	// Rejections are the first few of the other rows.
	Rejections []Rejection `json:"rejections,omitempty"`
	// WithinBudget says that the gate's ceiling covers as many rows as were admitted,
	// and Guarantee says so in words.
	WithinBudget bool     `json:"within_budget"`
	Guarantee    string   `json:"guarantee"`
	Notes        []string `json:"notes,omitempty"`
}

// Rejection is a row that a gate turned away. Rows count from 0.
type Rejection struct {
	Row    int    `json:"row"`
	Reason string `json:"reason"`
}
