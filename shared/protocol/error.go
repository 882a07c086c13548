package protocol

import (
	"errors"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
)

// Code is the kind of an Error, for programs to act on.
type Code string

// The codes, each with the HTTP status that carries it.
const (
	CodeBadInput     Code = "bad-input"    // 400: the request, Spec or file is wrong
	CodeUnauthorized Code = "unauthorized" // 401: the token is missing, wrong, replaced, expired or revoked
	CodeForbidden    Code = "forbidden"    // 403: the role, Host or Origin is not allowed
	CodeNotFound     Code = "not-found"    // 404: there is no such thing, or it is somebody else's
	CodeBadMethod    Code = "bad-method"   // 405
	CodeConflict     Code = "conflict"     // 409: not in the thing's present state
	CodeTooLarge     Code = "too-large"    // 413: the message or upload
	CodeOverLimit    Code = "over-limit"   // 422: the job needs too much time, memory or storage
	CodeQueueFull    Code = "queue-full"   // 429: wait for one of the token's jobs to end
	CodeRateLimited  Code = "rate-limited" // 429: wait a second
	CodeInternal     Code = "internal"     // 500
	CodeUnavailable  Code = "unavailable"  // 503: the server is stopping
	CodeDiskFull     Code = "disk-full"    // 507
)

// Error is the body of every refusal, and the reason why a job failed.
type Error struct {
	Code Code `json:"code"`
	// Message names the cause and the fix, for people. It is plain text.
	Message string `json:"error"`
	// Advice holds the changes to the Spec that Message spells as flags. It is a
	// pointer so that Errors stay comparable; advice.Of reads it.
	Advice *[]advice.Advice `json:"advice,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Unwrap lets advice.Of find the advice.
func (e *Error) Unwrap() error {
	if e == nil || e.Advice == nil {
		return nil
	}
	return advice.Attach(errors.New(e.Message), *e.Advice)
}

// Is makes the errors that are the user's to fix match experiment.ErrBadInput.
func (e *Error) Is(target error) bool {
	switch e.Code {
	case CodeBadInput, CodeUnauthorized, CodeNotFound, CodeTooLarge, CodeOverLimit:
		return target == experiment.ErrBadInput
	default:
		return false
	}
}
