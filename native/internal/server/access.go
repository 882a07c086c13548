package server

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// serveProtected is the only way to the routes. The token is checked before the
// path or method is looked at, so a route cannot be left open by mistake.
func (s *Server) serveProtected(x *exchange) (err error) {
	r, header := x.request, x.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	if err := s.checkOrigin(x); err != nil {
		return err
	}
	if r.Method == http.MethodOptions && r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != "" {
		allowPreflight(x)
		return nil
	}
	x.caller, err = s.authenticate(r.Context(), secretOf(r))
	if err != nil {
		return err
	}
	if err := s.meters.spend(x.caller); err != nil {
		return err
	}
	if r.URL.Path != path.Clean(r.URL.Path) { // which the mux would redirect
		return errNoRoute
	}
	s.api.ServeHTTP(x, r)
	return nil
}

// checkHost stops DNS rebinding, by which another site's page could reach this
// server as its own origin. That takes a name, so IP addresses are safe.
func (s *Server) checkHost(r *http.Request) error {
	name := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	if _, err := netip.ParseAddr(name); err == nil || name == "localhost" || slices.Contains(s.config.Hosts, name) {
		return nil
	}
	return jobs.Refuse(protocol.CodeForbidden,
		"this server does not answer to the name %.80q: start it with --public-url, or with --allow-host if a proxy sends that name as Host", name)
}

// checkOrigin lets in this server's own pages, the allowed sites, and clients
// that are not browsers.
func (s *Server) checkOrigin(x *exchange) error {
	x.Header().Add("Vary", "Origin")
	origin := strings.ToLower(x.request.Header.Get("Origin"))
	host := strings.ToLower(x.request.Host)
	switch {
	case slices.Contains(s.config.Origins, origin):
		x.Header().Set("Access-Control-Allow-Origin", origin)
		x.Header().Set("Access-Control-Expose-Headers", "Content-Disposition, Location, Retry-After")
	case origin == "", origin == "https://"+host, origin == "http://"+host && x.request.TLS == nil:
	default:
		return jobs.Refuse(protocol.CodeForbidden,
			"the page is from %.80s, and the request's Host is %.80s: if a proxy in between rewrites Host, start the server with "+
				"--public-url %.80[1]s%[3]s; if the page is another site's, start it with --allow-origin %.80[1]s", origin, host, s.config.BasePath)
	}
	return nil
}

// allowPreflight answers a browser's question before a request, which never has a token.
func allowPreflight(x *exchange) {
	x.route = "preflight"
	x.Header().Set("Access-Control-Allow-Methods", "GET, POST, DELETE")
	x.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
	x.Header().Set("Access-Control-Allow-Private-Network", "true")
	x.Header().Set("Access-Control-Max-Age", "600")
	x.WriteHeader(http.StatusNoContent)
}

func secretOf(r *http.Request) string {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(secret)
	}
	if websocket.IsWebSocketUpgrade(r) {
		return protocol.TokenInSubprotocols(websocket.Subprotocols(r))
	}
	return ""
}

func (s *Server) authenticate(ctx context.Context, secret string) (caller jobs.Caller, err error) {
	given := sha256.Sum256([]byte(secret))
	admin := sha256.Sum256([]byte(s.config.AdminToken))
	switch {
	case secret == "":
		return caller, jobs.Refuse(protocol.CodeUnauthorized, "this needs a token: open your sign-in link, or send Authorization: Bearer TOKEN")
	case subtle.ConstantTimeCompare(given[:], admin[:]) == 1:
		caller = jobs.Administrator
	default:
		caller, err = s.queue.Owners.Authenticate(ctx, secret)
		if err != nil {
			return caller, err
		}
	}
	s.addServerLimits(&caller)
	return caller, nil
}
