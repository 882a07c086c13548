package lab

import (
	"fmt"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/session"
)

// transfer is an upload, under way or failed.
type transfer struct {
	name  string
	share float64
	err   error
}

// send uploads the file in a file input. It returns nil if there is none.
func send(s *session.Session, input app.Value, sent func(*transfer, protocol.Upload)) *transfer {
	file := input.Get("files").Call("item", 0)
	if !file.Truthy() {
		return nil
	}
	input.Set("value", "") // so that the same file can be chosen again
	t := &transfer{name: file.Get("name").String()}
	// A server hangs up on a body that is too long, which a browser reports as no answer.
	if size, limit := int64(file.Get("size").Float()), s.Identity.Limits.UploadBytes; limit > 0 && size > limit {
		t.err = fmt.Errorf("the file has %s, and this server takes at most %s: upload fewer rows, or ask for a higher limit", digest.Size(size), digest.Size(limit))
		return t
	}
	s.Holdings.Upload(t.name, file, func(share float64) { t.share = share }, func(upload protocol.Upload, err error) {
		t.err = err
		if err == nil {
			sent(t, upload)
		}
	})
	return t
}

// view is nothing for a nil transfer.
func (t *transfer) view() app.UI {
	switch {
	case t == nil:
		return nil
	case t.err != nil:
		return app.Div().Class("problem").Role("alert").Body(prose(t.err.Error()))
	default:
		return app.Progress().Max(1).Value(t.share).Aria("label", "Uploading "+t.name)
	}
}

// chooser is a button that asks for a file. The rest of its name is for a screen reader.
func chooser(id, label, rest string, chosen func(input app.Value), scope ...any) app.HTMLLabel {
	return app.Label().Class("button", "chooser").Body(
		app.Text(label), span("unseen", rest),
		app.Input().Type("file").ID("%s", id).Class("unseen").OnChange(func(ctx app.Context, _ app.Event) { chosen(ctx.JSSrc()) }, append(scope, id)...),
	)
}
