package server

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestPathsAndURLsInSpecsAreRefused(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	mock := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the server fetched a URL") }))
	defer mock.Close()
	table := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(table, []byte("x,label\n1,a\n2,b\n3,a\n4,b\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	socket := f.dial(adminToken)
	for key := range jobs.FileKeys(new(experiment.Spec)) {
		for _, path := range []string{table, "file://" + table, "../table.csv", "main_test.go", mock.URL + "/table.csv", "upload:../lab.db"} {
			spec := fmt.Sprintf(`{"data": "toy", %q: %q}`, key, path)
			for route, body := range map[string]string{"jobs": spec, "estimate": spec, "sweeps": `{"budgets": [1], "spec": ` + spec + `}`} {
				if refusal := decode[protocol.Error](t, f.call(adminToken, "POST", api+route, body), 400); !strings.Contains(refusal.Message, "no path or URL") {
					t.Errorf("%s to %s: %s", spec, route, refusal.Message)
				}
			}
			parsed := labtest.Must(experiment.ParseSpec([]byte(spec)))(t)
			if reply := socket.ask(protocol.Request{Type: protocol.RequestSubmit, Spec: &parsed}); reply.Error == nil || !strings.Contains(reply.Error.Message, "no path or URL") {
				t.Errorf("%s over the websocket: %+v", spec, reply)
			}
		}
	}
}

func TestPathsInFileNamesAreRefused(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	files := api + owned(f, admin).Replace("jobs/{job}/files/")
	for _, name := range []string{"../../lab.db", "..%2f..%2flab.db", "%2e%2e/%2e%2e/lab.db", "..%5c..%5clab.db", "%2fresult.json", "result.json%00", "result.json/", "RESULT.JSON", ""} {
		f.call(adminToken, "GET", files+name, "").wantRefusal(t, name, protocol.CodeNotFound)
	}
	for _, name := range []string{"../lab.db", filepath.Join(t.TempDir(), "x"), ""} {
		f.call(adminToken, "POST", api+"uploads?name="+url.QueryEscape(name), "x").wantRefusal(t, name, protocol.CodeBadInput)
	}
	for _, id := range []string{"upload:..", "..%2fruns", "upload:%00"} {
		f.call(adminToken, "DELETE", api+"uploads/"+id, "").wantRefusal(t, id, protocol.CodeNotFound)
	}
}

func TestMarkupInANameStaysText(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	f.StartWorker(jobs.WorkerConfig{})
	const name = `</title><img src=x onerror="alert(1)">`
	created := f.call(adminToken, "POST", api+"jobs", string(labtest.Must(json.Marshal(labtest.Tiny(name)))(t)))
	job := f.Await(decode[protocol.Job](t, created, http.StatusCreated).ID, protocol.Done)
	if job.Spec.Name != name || strings.Contains(created.body, "<") || created.header.Get("Content-Type") != "application/json" ||
		created.header.Get("X-Content-Type-Options") != "nosniff" {
		t.Errorf("the job is %s, with %v", created.body, created.header)
	}
	report := f.call(adminToken, "GET", api+"jobs/"+job.ID+"/files/report.html", "")
	if strings.Contains(report.body, "<img src=x") || !strings.Contains(report.body, "&lt;img src=x") {
		t.Errorf("the report does not have the name as text: %.300s", report.body)
	}
	if !strings.HasPrefix(report.header.Get("Content-Security-Policy"), "sandbox;") || report.header.Get("Content-Disposition") != "attachment; filename=report.html" {
		t.Errorf("the report's headers are %v", report.header)
	}
}

func TestMistakesAreExplained(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	waiting := f.Add(admin, labtest.Tiny("waiting"))
	for _, c := range []struct {
		method, path, body string
		status             int
		words              string
	}{
		{"POST", "jobs", ``, 400, "JSON object"},
		{"POST", "jobs", `{"data": "toy", "budgit": 1}`, 400, "budgit"},
		{"POST", "jobs", `{"data": "toy", "model": "vgg"}`, 400, "choose from linear"},
		{"POST", "jobs", `{"data": "toy", "budget": -1}`, 400, "budget"},
		{"POST", "jobs", `{"data": "toy", "name": "a\u001b[2J"}`, 400, "control characters"},
		{"POST", "sweeps", `{"budgets": [1]}`, 400, "needs a spec"},
		{"POST", "sweeps", `{"spec": {"data": "toy"}}`, 400, "from 1 to 500 jobs"},
		{"POST", "sweeps", `{"spec": {"data": "toy"}, "budgets": [1], "repeat": 2}`, 400, "repeat"},
		{"GET", "jobs?limit=0", ``, 400, "from 1 to 1000"},
		{"GET", "jobs?state=deleted", ``, 400, "choose queued"},
		{"GET", "jobs/%00", ``, 404, "no job"},
		{"GET", "jobs/" + waiting + "/entries?after=x", ``, 400, "whole number"},
		{"GET", "jobs/" + waiting + "/files/poison.npz", ``, 409, "is queued"},
		{"GET", "ws", ``, 400, "Upgrade header"},
		{"GET", "nothing", ``, 404, "no such route"},
	} {
		if a := f.call(adminToken, c.method, api+c.path, c.body); a.status != c.status || !strings.Contains(a.body, c.words) {
			t.Errorf("%s %s %s: got %d %s; want %d, saying %q", c.method, c.path, c.body, a.status, a.body, c.status, c.words)
		}
	}
	socket := f.dial(adminToken)
	for _, text := range []string{`nonsense`, `{"type": "dance"}`, `{"type": "submit"}`, `{"type": "follow"} {}`, `{"type": "watch", "job": "` + waiting + `", "after": 2}`} {
		if err := socket.WriteMessage(websocket.TextMessage, []byte(text)); err != nil {
			t.Fatal(err)
		}
		if reply := socket.next(); reply.Error == nil || reply.Error.Code != protocol.CodeBadInput {
			t.Errorf("%s: %+v", text, reply)
		}
	}
}

func TestSizesAreLimited(t *testing.T) {
	t.Parallel()
	f := start(t, Config{UploadBytes: 1000})
	for path, limit := range map[string]int{"jobs": messageBytes, "uploads?name=x.csv": 1000} {
		text := `{"data": "toy"}` + strings.Repeat(" ", limit-15)
		if a := f.call(adminToken, "POST", api+path, text); a.status != http.StatusCreated {
			t.Errorf("%s at the limit: %s", path, a.body)
		}
		for _, declared := range []bool{true, false} {
			request := labtest.Must(http.NewRequest(http.MethodPost, f.address+api+path, io.NopCloser(strings.NewReader(text+" "))))(t)
			request.Header.Set("Authorization", "Bearer "+adminToken)
			if declared {
				request.ContentLength = int64(limit + 1)
			}
			f.do(request).wantRefusal(t, path, protocol.CodeTooLarge)
		}
	}
	if kept := labtest.Must(os.ReadDir(filepath.Join(f.Config.Folder, "uploads")))(t); len(kept) != 1 {
		t.Errorf("%d uploads are on disk", len(kept))
	}
	socket := f.dial(adminToken)
	_ = socket.WriteMessage(websocket.TextMessage, make([]byte, messageBytes+1)) // the server need not read it all
	socket.wantClose(websocket.CloseMessageTooBig)
}

func TestRatesAreLimitedForEachToken(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	_, ada := f.Student("ada", protocol.Limits{})
	_, bo := f.Student("bo", protocol.Limits{})
	// Requests that are already waiting are taken faster than the limit, however slow this machine is.
	const requests = 10 * burstSeconds * studentRate
	socket, refused := f.dial(ada), 0
	for range requests {
		if err := socket.WriteJSON(protocol.Request{Type: protocol.RequestFollow}); err != nil {
			t.Fatal(err)
		}
	}
	for range requests {
		if reply := socket.next(); reply.Error != nil && reply.Error.Code == protocol.CodeRateLimited {
			refused++
		}
	}
	if refused == 0 || refused > requests-burstSeconds*studentRate+1 {
		t.Errorf("%d of %d requests were refused", refused, requests)
	}
	for {
		if a := f.call(ada, "GET", api+"me", ""); a.status != http.StatusOK {
			a.wantRefusal(t, "too many requests", protocol.CodeRateLimited)
			break
		}
		refused++
		if refused > 2*requests {
			t.Fatal("no HTTP request was refused")
		}
	}
	for range studentSockets {
		f.dial(bo)
	}
	if _, status := f.tryDial(bo, nil); status != http.StatusTooManyRequests {
		t.Errorf("one websocket too many: %d", status)
	}
}

func FuzzParseRequest(f *testing.F) {
	f.Add(`{"type": "submit", "ref": 1, "spec": {"data": "toy"}}`)
	f.Add(`{"type": "submit", "spec": null}`)
	f.Add(`{"type": "watch", "job": "x", "after": 3}`)
	f.Fuzz(func(t *testing.T, text string) {
		if request, err := parseRequest([]byte(text)); err == nil && request.Type == protocol.RequestSubmit && request.Spec == nil {
			t.Error("a submit without a Spec got through")
		}
	})
}
