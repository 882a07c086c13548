package protocol

import "poisonlab/shared/experiment"

// RequestType says what a Request asks for.
type RequestType string

// The requests, each with the fields that it uses.
const (
	RequestSubmit  RequestType = "submit"  // Spec
	RequestCancel  RequestType = "cancel"  // Job
	RequestWatch   RequestType = "watch"   // Job and After: its log, and every change to it
	RequestUnwatch RequestType = "unwatch" // Job
	RequestFollow  RequestType = "follow"  // changes to every job that the token may see
)

// Request is a websocket message from a client. Each gets one MessageOK or one
// MessageError, which comes before anything that a watch or follow sends.
type Request struct {
	Type RequestType `json:"type"`
	// Ref is any number of the client's choice. The answer repeats it.
	Ref int64 `json:"ref,omitempty"`

	Spec *experiment.Spec `json:"spec,omitempty"`
	Job  string           `json:"job,omitempty"`
	// After is the number of the last Entry that the client has; 0 asks for all.
	After int64 `json:"after,omitempty"`
}

// MessageType says which of a Message's fields are set.
type MessageType string

// The messages, each with the fields that it has.
const (
	MessageHello   MessageType = "hello"   // Protocol; always the first
	MessageOK      MessageType = "ok"      // Ref, and Job after submit, cancel and watch
	MessageError   MessageType = "error"   // Ref and Error
	MessageEntry   MessageType = "entry"   // ID and Entry
	MessageJob     MessageType = "job"     // ID and Job: its state, stage, position or trials changed
	MessageDeleted MessageType = "deleted" // ID
	// MessagePing comes every 20 seconds, since a page cannot see the
	// websocket's own pings. It needs no answer.
	MessagePing MessageType = "ping"
)

// Message is a websocket message from a server.
type Message struct {
	Type MessageType `json:"type"`
	Ref  int64       `json:"ref,omitempty"`
	ID   string      `json:"id,omitempty"` // of the job that it is about

	Entry    *Entry `json:"entry,omitempty"`
	Job      *Job   `json:"job,omitempty"`
	Error    *Error `json:"error,omitempty"`
	Protocol int    `json:"protocol,omitempty"`
}

// CloseRevoked is the websocket close code for a token that was revoked, was replaced
// or has expired. After any other, a client should connect again.
const CloseRevoked = 4401
