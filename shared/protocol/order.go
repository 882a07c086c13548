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
