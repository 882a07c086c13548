// Package server is the lab's HTTP and websocket interface. docs/protocol.md
// describes it from the outside.
package server

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// Config says who may reach a server, and where.
type Config struct {
	Queue *jobs.Queue
	Log   *slog.Logger
	// AdminToken is the secret of jobs.Administrator.
	AdminToken string
	// Site answers the GET requests that are not the API's. It may be nil.
	Site http.Handler

	// BasePath begins and ends with a slash; the default is just that.
	BasePath string
	// Hosts are the names that a request's Host may have, besides localhost and
	// any IP address. Origins are the other sites whose pages may call the API.
	Hosts, Origins []string
	// UploadBytes bounds one upload; the default is DefaultUploadBytes.
	UploadBytes int64
}

// Server is an http.Handler for one lab.
type Server struct {
	config  Config
	queue   *jobs.Queue
	log     *slog.Logger
	api     *http.ServeMux
	hub     *hub
	meters  meters
	metrics *metrics
}

// New returns a server, which must be closed.
func New(ctx context.Context, config Config) (*Server, error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	config.BasePath = cmp.Or(config.BasePath, "/")
	config.UploadBytes = cmp.Or(config.UploadBytes, DefaultUploadBytes)
	s := &Server{config: config, queue: config.Queue, log: config.Log, metrics: newMetrics(config.Queue)}
	s.api = s.newMux()
	var err error
	s.hub, err = startHub(ctx, s.queue, s.log)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Close ends every websocket, which http.Server.Shutdown does not.
func (s *Server) Close() { s.hub.close() }

// ServeHTTP checks, answers, logs and counts a request.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{ResponseWriter: w, request: r, route: "other", status: http.StatusOK}
	began := time.Now()
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "no-referrer")
	if err := s.dispatch(x); err != nil {
		s.refuse(x, err)
	}

	s.metrics.observe(x, time.Since(began))
	level := slog.LevelDebug
	if x.status >= http.StatusBadRequest {
		level = slog.LevelInfo
	}
	// The route stands for the path and query, where a careless client might put a token.
	attributes := []any{"route", x.route, "status", x.status, "caller", x.caller.Name, "from", r.RemoteAddr, "ms", time.Since(began).Milliseconds()}
	s.log.Log(r.Context(), level, "request", append(attributes, s.reasonFor(x.refusal)...)...)
}

var (
	// A message may quote only the start of what it was sent.
	anyToken = regexp.MustCompile(jobs.SecretPrefix + `\w+`)
	anyWord  = regexp.MustCompile(`[^\s"]{8,}`)
)

// reasonFor returns the log's attributes for a refusal, without any token that it quotes.
func (s *Server) reasonFor(refusal *protocol.Error) []any {
	const hidden, longest = "[token]", 400
	if refusal == nil {
		return nil
	}
	// The admin's token may be any text.
	reason := strings.ReplaceAll(refusal.Message, s.config.AdminToken, hidden)
	reason = anyWord.ReplaceAllStringFunc(reason, func(word string) string {
		if strings.HasPrefix(s.config.AdminToken, word) {
			return hidden
		}
		return anyToken.ReplaceAllString(word, hidden)
	})
	return []any{"code", refusal.Code, "reason", fmt.Sprintf("%.*s", longest, reason)}
}

func (s *Server) dispatch(x *exchange) error {
	r := x.request
	if err := s.checkHost(r); err != nil {
		return err
	}
	path, inside := strings.CutPrefix(r.URL.Path, s.config.BasePath)
	isRead := r.Method == http.MethodGet || r.Method == http.MethodHead
	switch {
	case inside && (path == "metrics" || path == "api" || strings.HasPrefix(path, "api/")):
		return s.serveProtected(x)
	case !isRead:
		x.Header().Set("Allow", "GET, HEAD")
		return jobs.Refuse(protocol.CodeBadMethod, "only the routes under %s take this method", s.config.BasePath+protocol.Prefix)
	case path == "healthz", r.URL.Path == "/healthz":
		return s.serveHealth(x)
	case r.URL.Path == "/" && !inside, r.URL.Path+"/" == s.config.BasePath:
		http.Redirect(x, r, s.config.BasePath, http.StatusFound)
	case inside && s.config.Site != nil:
		x.route = "site"
		s.config.Site.ServeHTTP(x, r)
	default:
		return jobs.Refuse(protocol.CodeNotFound, "there is nothing here: this server is under %s", s.config.BasePath)
	}
	return nil
}

func (s *Server) serveHealth(x *exchange) error {
	x.route = "healthz"
	x.Header().Set("Cache-Control", "no-store")
	_ = s.checkOrigin(x) // anybody may ask, and an allowed page may read the answer
	if _, err := s.queue.Feed.Revision(x.request.Context()); err != nil {
		return jobs.Refuse(protocol.CodeUnavailable, "the server cannot reach its database")
	}
	return x.reply(http.StatusOK, map[string]string{"status": "ok"})
}
