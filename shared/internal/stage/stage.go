// Package stage holds what the pipeline's stages share: the victim with its data on
// a device, the budget's arithmetic, and the cache.
//
// Each stage is a function in a package below this one, from a struct of named
// inputs to a struct of named outputs. None of them sees a Spec, a Result or an
// Env, and none changes its inputs.
package stage

import (
	"errors"

	"poisonlab/shared/advice"
)

// Summary is what a stage has to say as it ends. Each stage's output embeds one.
type Summary struct {
	Message string
	// Accuracy is set by a stage that made a classifier, and Residual by an attack
	// with a target.
	Accuracy, Residual *float64
	Warnings           []advice.Text
}

// Summarize returns the Summary of the output that embeds it.
func (s Summary) Summarize() Summary { return s }

// Warn adds a warning.
func (s *Summary) Warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, advice.Sprintf(format, args...))
}

// ErrBadInput is matched by every error that the user's Spec or files caused.
var ErrBadInput = errors.New("bad input")

// BadInput marks err as the user's to fix, and keeps its message.
func BadInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Refuse returns a bad input's error, with the advice among its arguments.
func Refuse(format string, args ...any) error { return BadInput(advice.Errorf(format, args...)) }

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrBadInput} }

// Overflow is the error of a target whose outputs are not finite.
func Overflow() error {
	return Refuse("the target's outputs overflow on this data: lower %v or %v, or check that the weights expect these input units",
		advice.Key("eps_w"), advice.Key("target_scale"))
}
