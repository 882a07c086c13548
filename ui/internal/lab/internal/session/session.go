package session

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Status is where a Session's connection stands.
type Status int

// The statuses. Ended is final.
const (
	Connecting   Status = iota // the server has not yet accepted the token
	Live                       // news arrives as it happens
	Reconnecting               // it was live, and is trying to be again
	Ended
)

const (
	firstRetry   = 500 * time.Millisecond
	slowestRetry = 8 * time.Second
	// silence is three of the server's pings.
	silence = time.Minute
)

// Session follows one Account's jobs, through any number of connections.
type Session struct {
	Account Account
	Status  Status
	// Trouble says why the Session is not Live. Rejected marks a bad token.
	Trouble  error
	Rejected bool

	Identity protocol.Identity
	Server   protocol.Server
	History
	Holdings Holdings
	Orders   Orders

	network Network
	origin  string
	logs    map[string]*Log

	// attempt numbers the connections, so that an old one's news is dropped.
	attempt   int
	socket    Socket
	waiting   map[int64]func(protocol.Message)
	lastRef   int64
	delay     time.Duration
	stopTimer func()
}

// Start connects to an Account from a page at origin.
func Start(network Network, origin string, account Account) *Session {
	s := &Session{Account: account, History: newHistory(), network: network, origin: origin, logs: map[string]*Log{}}
	s.Holdings.s = s
	s.Orders.s = s
	s.Retry()
	return s
}

// Retry connects now, unless the Session is live or has ended.
func (s *Session) Retry() {
	if s.Status == Live || s.Status == Ended {
		return
	}
	s.hangUp()
	s.expectNews()
	// A page cannot see why a websocket was refused, so the token is tried first.
	call(s, Call{Method: methodGet, URL: "me"}, current(s, func(identity protocol.Identity, err error) {
		switch {
		case err == nil:
			s.Identity = identity
			s.listen()
		case refusedAs(err, protocol.CodeForbidden):
			s.end(err)
		case errors.Is(err, errNoAnswer) && s.Status == Connecting:
			s.diagnose()
		default:
			s.lose(err)
		}
	}))
}

// diagnose tells a server that is down from one that turns this site away.
func (s *Session) diagnose() {
	attempt := s.attempt
	s.network.Reachable(s.Account.Address+"healthz", func(up bool) {
		switch {
		case attempt != s.attempt:
		case up && !strings.HasPrefix(s.Account.Address, s.origin+"/"):
			s.lose(fmt.Errorf("a server answers at %s, but not to this site: start it with --allow-origin %s", s.Account.Address, s.origin))
		default:
			s.lose(fmt.Errorf("nothing answers at %s: check the address, and that the server is running", s.Account.Address))
		}
	})
}

func (s *Session) listen() {
	attempt := s.attempt
	s.socket = s.network.Listen("ws"+strings.TrimPrefix(s.route("ws"), "http"), protocol.Subprotocols(s.Account.Token),
		func(text []byte) {
			if attempt == s.attempt {
				s.expectNews()
				s.receive(text)
			}
		},
		func(code int) {
			switch {
			case attempt != s.attempt:
			case code == protocol.CloseRevoked:
				s.reject(errors.New("this token was revoked or replaced, or has expired: ask for a new sign-in link"))
			case s.Status == Live:
				s.lose(errors.New("the connection to the server was lost"))
			default:
				s.diagnoseSocket()
			}
		})
}

// diagnoseSocket finds why a websocket did not open though GET me was answered. A
// browser names the page's origin in a POST, as in a websocket, but not in a GET to
// the same site. So a POST shows whether a proxy has rewritten Host.
func (s *Session) diagnoseSocket() {
	post(s, "estimate", experiment.Spec{Data: "toy"}, current(s, func(_ protocol.Forecast, err error) {
		if !refusedAs(err, protocol.CodeForbidden) && !errors.Is(err, errNoAnswer) {
			err = errors.New("the server answers, but its websocket does not open: a proxy in between must pass on the Upgrade header")
		}
		s.lose(err)
	}))
}

func (s *Session) expectNews() {
	s.setTimer(silence, func() { s.lose(errors.New("the server has been silent for a minute")) })
}

// lose gives up a connection, and plans the next.
func (s *Session) lose(why error) {
	s.hangUp()
	s.Trouble = why
	if s.Status == Live {
		s.Status = Reconnecting
	}
	s.delay = min(max(2*s.delay, firstRetry), slowestRetry)
	s.setTimer(s.delay, s.Retry)
}

// Close ends the Session. Its jobs go on.
func (s *Session) Close() { s.end(nil) }

func (s *Session) reject(why error) {
	s.Rejected = true
	s.end(why)
}

func (s *Session) end(why error) {
	s.hangUp()
	s.Status, s.Trouble = Ended, why
}

func (s *Session) hangUp() {
	s.attempt++
	if s.socket != nil {
		s.socket.Close()
	}
	if s.stopTimer != nil {
		s.stopTimer()
	}
	s.socket = nil
	s.stopTimer = nil
	s.waiting = map[int64]func(protocol.Message){}
}

func (s *Session) setTimer(wait time.Duration, then func()) {
	if s.stopTimer != nil {
		s.stopTimer()
	}
	s.stopTimer = s.network.After(wait, then)
}

// current drops an answer that comes after the connection that asked has gone.
func current[T any](s *Session, then func(T, error)) func(T, error) {
	attempt := s.attempt
	return func(answer T, err error) {
		if attempt == s.attempt {
			then(answer, err)
		}
	}
}

func (s *Session) request(r protocol.Request, answered func(protocol.Message)) {
	s.lastRef++
	r.Ref, s.waiting[s.lastRef] = s.lastRef, answered
	text, _ := json.Marshal(r) // it has no Spec, only text and integers
	s.socket.Send(text)
}
