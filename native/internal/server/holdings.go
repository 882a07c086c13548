package server

import (
	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

func postUpload(s *Server, x *exchange) (any, error) {
	body, err := x.body("an upload", s.config.UploadBytes)
	if err != nil {
		return nil, err
	}
	release, err := s.meters.holdUpload(x.caller)
	if err != nil {
		return nil, err
	}
	defer release()
	return s.queue.Uploads.Add(x.request.Context(), x.caller, x.request.URL.Query().Get("name"), x.request.ContentLength, body)
}

func getUploads(s *Server, x *exchange) (any, error) {
	switch whose := x.request.URL.Query().Get("owner"); {
	case whose == "":
		return s.queue.Uploads.List(x.request.Context(), x.caller)
	case whose != "all":
		return nil, jobs.Refuse(protocol.CodeBadInput, "owner may only be all: leave it out for the token's own uploads")
	case x.caller.Role != protocol.Admin:
		return nil, jobs.Refuse(protocol.CodeForbidden, "everybody's uploads need a token with the role admin")
	default:
		return s.queue.Uploads.ListAll(x.request.Context())
	}
}

func deleteUpload(s *Server, x *exchange) (any, error) {
	return nil, s.queue.Uploads.Delete(x.request.Context(), x.caller, x.request.PathValue("upload"))
}

func postPreview(s *Server, x *exchange) (any, error) {
	spec, err := x.spec()
	if err != nil {
		return nil, err
	}
	return s.queue.Uploads.Preview(x.request.Context(), x.caller, spec)
}

func getOwners(s *Server, x *exchange) (any, error) { return s.queue.Owners.List(x.request.Context()) }

func deleteOwner(s *Server, x *exchange) (any, error) {
	owner, err := s.queue.Owners.Find(x.request.Context(), x.request.PathValue("owner"))
	if err != nil {
		return nil, err
	}
	if owner.ID == x.caller.ID {
		return nil, jobs.Refuse(protocol.CodeConflict, "an admin cannot remove itself here: use poisonlab token remove on the server")
	}
	return nil, s.queue.Owners.Remove(x.request.Context(), owner.ID)
}
