package session

import (
	"net/url"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Holdings are the token's uploads and, for an admin, what every owner has.
type Holdings struct {
	Uploads []protocol.Upload
	Owners  []protocol.Owner

	s *Session
}

// Upload sends a file, which is a handle of the Network'h.
func (h *Holdings) Upload(name string, file any, progress func(float64), then func(protocol.Upload, error)) {
	c := Call{Method: methodPost, URL: "uploads?name=" + url.QueryEscape(name), File: file, Progress: progress}
	call(h.s, c, func(upload protocol.Upload, err error) {
		if err == nil {
			h.forgetUpload(upload.ID)
			h.Uploads = slices.Insert(h.Uploads, 0, upload)
		}
		then(upload, err)
	})
}

// DeleteUpload removes an uploaded file.
func (h *Holdings) DeleteUpload(id string, then func(error)) {
	call(h.s, Call{Method: methodDelete, URL: "uploads/" + url.PathEscape(id)}, func(_ nothing, err error) {
		if err == nil || refusedAs(err, protocol.CodeNotFound) {
			h.forgetUpload(id)
			err = nil
		}
		then(err)
	})
}

func (h *Holdings) forgetUpload(id string) {
	h.Uploads = slices.DeleteFunc(h.Uploads, func(u protocol.Upload) bool { return u.ID == id })
}

// RefreshUploads lists the token's uploads again, since a terminal may have sent more.
func (h *Holdings) RefreshUploads() {
	call(h.s, Call{Method: methodGet, URL: "uploads"}, current(h.s, func(uploads []protocol.Upload, err error) {
		if err != nil {
			h.s.lose(err)
			return
		}
		h.Uploads = uploads
	}))
}

// Preview asks how the upload that spec names as its data is read.
func (h *Holdings) Preview(spec experiment.Spec, then func(protocol.Preview, error)) {
	post(h.s, "preview", spec, then)
}

// RefreshOwners lists the owners, if the token may see them.
func (h *Holdings) RefreshOwners() {
	if h.s.Identity.Role != protocol.Admin {
		return
	}
	call(h.s, Call{Method: methodGet, URL: "owners"}, current(h.s, func(owners []protocol.Owner, err error) {
		if err == nil {
			h.Owners = owners
		}
	}))
}

// RemoveOwner deletes an owner with all its jobs and uploads.
func (h *Holdings) RemoveOwner(id string, then func(error)) {
	call(h.s, Call{Method: methodDelete, URL: "owners/" + url.PathEscape(id)}, func(_ nothing, err error) {
		h.RefreshOwners()
		then(err)
	})
}
