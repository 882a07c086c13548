//go:build browser

package lab

import (
	"testing"

	"poisonlab/native/internal/jobs"
)

func TestMain(m *testing.M) {
	jobs.AnswerProbe()
	m.Run()
}
