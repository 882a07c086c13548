package server

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// DefaultUploadBytes is enough for CIFAR-10 as bytes, or a ResNet's weights.
const DefaultUploadBytes = 250_000_000

// The limits that docs/hosting.md states.
const (
	messageBytes = 1_000_000
	// A token may make this many requests a second, and save up a few seconds' worth.
	studentRate  = 20
	adminRate    = 500
	burstSeconds = 5

	studentSockets = 32
	adminSockets   = 2000
	mostWatches    = 1000 // on one socket

	// patience is how long a client may go without reading, or sending a body.
	patience = 30 * time.Second
)

func (s *Server) addServerLimits(caller *jobs.Caller) {
	limits := &caller.Limits
	limits.UploadBytes, limits.MessageBytes = s.config.UploadBytes, messageBytes
	limits.RequestsPerSecond, limits.Sockets = studentRate, studentSockets
	if caller.Role == protocol.Admin {
		limits.RequestsPerSecond, limits.Sockets = adminRate, adminSockets
	}
}

// meters tracks what each token is using. Only real tokens get one, so
// strangers cannot make it grow. The zero value is ready to use.
type meters struct {
	mu      sync.Mutex
	byToken map[string]*meter
}

type meter struct {
	requests           *rate.Limiter
	sockets, uploading int
}

// idle reports whether a new meter would do as well.
func (m *meter) idle() bool {
	return m.sockets == 0 && m.uploading == 0 && m.requests.Tokens() >= float64(m.requests.Burst())
}

func (m *meters) with(caller jobs.Caller, do func(*meter) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byToken == nil {
		m.byToken = map[string]*meter{}
	}
	if m.byToken[caller.ID] == nil {
		maps.DeleteFunc(m.byToken, func(_ string, other *meter) bool { return other.idle() })
		perSecond := caller.Limits.RequestsPerSecond
		m.byToken[caller.ID] = &meter{requests: rate.NewLimiter(rate.Limit(perSecond), int(burstSeconds*perSecond))}
	}
	return do(m.byToken[caller.ID])
}

// spend counts a request or a websocket message.
func (m *meters) spend(caller jobs.Caller) error {
	return m.with(caller, func(meter *meter) error {
		if meter.requests.Allow() {
			return nil
		}
		return jobs.Refuse(protocol.CodeRateLimited, "this token may make %g requests a second: wait a moment", caller.Limits.RequestsPerSecond)
	})
}

// hold takes one of the things that a token may have only so many of at once.
func (m *meters) hold(caller jobs.Caller, what string, limit int, count func(*meter) *int) (release func(), err error) {
	err = m.with(caller, func(meter *meter) error {
		if *count(meter) >= limit {
			return jobs.Refuse(protocol.CodeRateLimited, "this token may have %d %s at once: end one first", limit, what)
		}
		*count(meter)++
		return nil
	})
	return func() {
		_ = m.with(caller, func(meter *meter) error {
			*count(meter)--
			return nil
		})
	}, err
}

func (m *meters) holdSocket(caller jobs.Caller) (release func(), err error) {
	return m.hold(caller, "websockets open", caller.Limits.Sockets, func(meter *meter) *int { return &meter.sockets })
}

// holdUpload bounds what a token has on disk before it counts as stored.
func (m *meters) holdUpload(caller jobs.Caller) (release func(), err error) {
	const mostUploads = 4 // a Spec's data, test, target and clean
	return m.hold(caller, "uploads under way", mostUploads, func(meter *meter) *int { return &meter.uploading })
}
