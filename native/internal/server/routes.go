package server

import (
	"net/http"
	"slices"
	"strings"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// route is a row of the table in docs/protocol.md.
type route struct {
	method, path string // the path is from the base path
	roles        []protocol.Role
	status       int
	answer       handler
}

// handler returns what to send as JSON with its route's status. If that is 0, it
// has answered by itself.
type handler func(*Server, *exchange) (any, error)

var (
	users    = []protocol.Role{protocol.Admin, protocol.Student}
	admins   = []protocol.Role{protocol.Admin}
	monitors = []protocol.Role{protocol.Admin, protocol.Monitor}
)

const api = protocol.Prefix

var routes = []route{
	{http.MethodGet, "metrics", monitors, 0, getMetrics},
	{http.MethodGet, api + "me", users, http.StatusOK, getMe},
	{http.MethodGet, api + "server", users, http.StatusOK, getOffer},
	{http.MethodPost, api + "estimate", users, http.StatusOK, forecast((*exchange).run)},
	{http.MethodPost, api + "jobs", users, http.StatusCreated, submit((*exchange).run)},
	{http.MethodPost, api + "orders/estimate", users, http.StatusOK, forecast((*exchange).order)},
	{http.MethodPost, api + "orders", users, http.StatusCreated, submit((*exchange).order)},
	{http.MethodGet, api + "jobs", users, http.StatusOK, getJobs},
	{http.MethodGet, api + "jobs/{job}", users, http.StatusOK, getJob},
	{http.MethodGet, api + "jobs/{job}/entries", users, http.StatusOK, getEntries},
	{http.MethodPost, api + "jobs/{job}/cancel", users, http.StatusOK, cancelJob},
	{http.MethodDelete, api + "jobs/{job}", users, http.StatusNoContent, deleteJob},
	{http.MethodGet, api + "jobs/{job}/files/{file}", users, 0, getFile},
	{http.MethodPost, api + "sweeps", users, http.StatusCreated, postSweep},
	{http.MethodGet, api + "sweeps/{sweep}", users, http.StatusOK, getSweep},
	{http.MethodPost, api + "sweeps/{sweep}/cancel", users, http.StatusOK, cancelSweep},
	{http.MethodPost, api + "uploads", users, http.StatusCreated, postUpload},
	{http.MethodGet, api + "uploads", users, http.StatusOK, getUploads},
	{http.MethodDelete, api + "uploads/{upload}", users, http.StatusNoContent, deleteUpload},
	{http.MethodPost, api + "preview", users, http.StatusOK, postPreview},
	{http.MethodGet, api + "owners", admins, http.StatusOK, getOwners},
	{http.MethodDelete, api + "owners/{owner}", admins, http.StatusNoContent, deleteOwner},
	{http.MethodGet, api + "ws", users, 0, (*Server).openSocket},
}

var errNoRoute = jobs.Refuse(protocol.CodeNotFound, "there is no such route in version %d of the protocol", protocol.Version)

// newMux routes by path, and leaves methods to serveRoute so that every refusal is JSON.
func (s *Server) newMux() *http.ServeMux {
	byPattern := map[string][]route{"": nil}
	for _, r := range routes {
		byPattern[r.path] = append(byPattern[r.path], r)
	}
	mux := http.NewServeMux()
	for pattern, choices := range byPattern {
		mux.HandleFunc(s.config.BasePath+pattern, func(w http.ResponseWriter, r *http.Request) {
			x := w.(*exchange)
			x.request = r
			if err := s.serveRoute(x, choices); err != nil {
				s.refuse(x, err)
			}
		})
	}
	return mux
}

func (s *Server) serveRoute(x *exchange, choices []route) error {
	var methods []string
	for _, r := range choices {
		if r.method != x.request.Method {
			methods = append(methods, r.method)
			continue
		}
		x.route = r.method + " " + r.path
		if !slices.Contains(r.roles, x.caller.Role) {
			return jobs.Refuse(protocol.CodeForbidden, "this needs a token with the role %s", eitherRole(r.roles))
		}
		value, err := r.answer(s, x)
		switch {
		case err != nil, r.status == 0:
			return err
		case r.status == http.StatusNoContent:
			x.WriteHeader(r.status)
			return nil
		default:
			return x.reply(r.status, value)
		}
	}
	if methods == nil {
		return errNoRoute
	}
	x.Header().Set("Allow", strings.Join(methods, ", "))
	return jobs.Refuse(protocol.CodeBadMethod, "this route takes %s", strings.Join(methods, " and "))
}

func eitherRole(roles []protocol.Role) string {
	names := make([]string, len(roles))
	for i, role := range roles {
		names[i] = string(role)
	}
	return strings.Join(names, " or ")
}
