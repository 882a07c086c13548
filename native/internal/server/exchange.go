package server

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// exchange is one request and its answer.
type exchange struct {
	http.ResponseWriter
	request *http.Request
	caller  jobs.Caller
	route   string
	status  int
	refusal *protocol.Error
}

func (x *exchange) WriteHeader(status int) {
	x.status = status
	x.ResponseWriter.WriteHeader(status)
}

// Write gives each piece of an answer its own deadline, so that a download may
// take as long as it keeps moving.
func (x *exchange) Write(piece []byte) (int, error) {
	_ = http.NewResponseController(x.ResponseWriter).SetWriteDeadline(time.Now().Add(2 * patience)) // a test's recorder has none
	return x.ResponseWriter.Write(piece)
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	x.status = http.StatusSwitchingProtocols
	return http.NewResponseController(x.ResponseWriter).Hijack()
}

func (x *exchange) reply(status int, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	x.Header().Set("Content-Type", "application/json")
	x.WriteHeader(status)
	_, _ = x.Write(append(text, '\n')) // nobody is left to tell of a failure
	return nil
}

var statuses = map[protocol.Code]int{
	protocol.CodeBadInput:     http.StatusBadRequest,
	protocol.CodeUnauthorized: http.StatusUnauthorized,
	protocol.CodeForbidden:    http.StatusForbidden,
	protocol.CodeNotFound:     http.StatusNotFound,
	protocol.CodeBadMethod:    http.StatusMethodNotAllowed,
	protocol.CodeConflict:     http.StatusConflict,
	protocol.CodeTooLarge:     http.StatusRequestEntityTooLarge,
	protocol.CodeOverLimit:    http.StatusUnprocessableEntity,
	protocol.CodeQueueFull:    http.StatusTooManyRequests,
	protocol.CodeRateLimited:  http.StatusTooManyRequests,
	protocol.CodeInternal:     http.StatusInternalServerError,
	protocol.CodeUnavailable:  http.StatusServiceUnavailable,
	protocol.CodeDiskFull:     http.StatusInsufficientStorage,
}

// statusClientLeft is what nginx logs when there is nobody to answer.
const statusClientLeft = 499

func (s *Server) refuse(x *exchange, err error) {
	if gone := x.request.Context().Err(); gone != nil && errors.Is(err, gone) {
		x.WriteHeader(statusClientLeft)
		return
	}
	refusal := s.queue.Explain(err, "route", x.route)
	x.refusal = refusal
	status := statuses[refusal.Code]
	switch status {
	case http.StatusUnauthorized:
		x.Header().Set("WWW-Authenticate", `Bearer realm="poisonlab"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		x.Header().Set("Retry-After", "1")
	}
	x.discardBody()
	_ = x.reply(status, refusal) // an Error always encodes
}

// discardBody lets a token's holder finish sending, for up to a second. Many
// clients read no answer until then, and would see only a broken connection.
func (x *exchange) discardBody() {
	r := x.request
	if r.ContentLength == 0 || x.caller.ID == "" || r.Header.Get("Expect") != "" {
		return
	}
	if http.NewResponseController(x).SetReadDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}

// body returns the request's body, which fails clearly if it is too long or stalls.
func (x *exchange) body(what string, limit int64) (io.Reader, error) {
	tooLarge := jobs.Refuse(protocol.CodeTooLarge, "%s may have up to %s on this server", what, jobs.FormatBytes(limit))
	if x.request.ContentLength > limit {
		return nil, tooLarge
	}
	return &boundedBody{http.MaxBytesReader(x.ResponseWriter, x.request.Body, limit), http.NewResponseController(x), tooLarge}, nil
}

type boundedBody struct {
	body     io.Reader
	control  *http.ResponseController
	tooLarge error
}

func (b *boundedBody) Read(into []byte) (int, error) {
	_ = b.control.SetReadDeadline(time.Now().Add(patience)) // a test's recorder has none
	n, err := b.body.Read(into)
	var overflow *http.MaxBytesError
	switch {
	case err == nil:
	case errors.Is(err, io.EOF):
		_ = b.control.SetReadDeadline(time.Time{}) // or it would cancel a slow answer
	case errors.As(err, &overflow):
		err = b.tooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = jobs.Refuse(protocol.CodeBadInput, "the request's body stalled for %s: send it again", patience)
	default:
		err = jobs.Refuse(protocol.CodeBadInput, "the request's body was cut short: send it again")
	}
	return n, err
}

func (x *exchange) message() ([]byte, error) {
	body, err := x.body("a message", messageBytes)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(body)
}

func (x *exchange) spec() (experiment.Spec, error) {
	text, err := x.message()
	if err != nil {
		return experiment.Spec{}, err
	}
	return experiment.ParseSpec(text)
}

func (x *exchange) run() (protocol.Order, error) {
	spec, err := x.spec()
	return protocol.Order{Kind: protocol.KindRun, Spec: spec}, err
}

func (x *exchange) order() (protocol.Order, error) {
	var wire struct {
		protocol.Order
		Spec json.RawMessage `json:"spec"`
	}
	text, err := x.message()
	if err == nil {
		err = decodeStrictly(text, &wire)
	}
	if err == nil && (wire.Spec != nil || wire.Kind != protocol.KindScreen) {
		wire.Order.Spec, err = parseInnerSpec(wire.Spec)
	}
	return wire.Order, err
}

// number reads a parameter of the query.
func (x *exchange) number(name string, fallback, least, most int64) (int64, error) {
	text := x.request.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < least || n > most {
		return 0, jobs.Refuse(protocol.CodeBadInput, "%s must be a whole number from %d to %d", name, least, most)
	}
	return n, nil
}

// decodeStrictly refuses unknown fields, and anything after the value.
func decodeStrictly(text []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return jobs.Refuse(protocol.CodeBadInput, "the message is not the JSON that was expected: %.200s", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return jobs.Refuse(protocol.CodeBadInput, "the message has more after its JSON object: send one at a time")
	}
	return nil
}

// parseInnerSpec gives a Spec inside a message the same checks as one on its own.
func parseInnerSpec(text json.RawMessage) (experiment.Spec, error) {
	if text == nil {
		return experiment.Spec{}, jobs.Refuse(protocol.CodeBadInput, "the message needs a spec")
	}
	return experiment.ParseSpec(text)
}
