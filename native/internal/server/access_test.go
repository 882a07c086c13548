package server

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// owned gives a student a finished job, a sweep and an upload, and returns what
// puts their IDs into a route's path.
func owned(f *fixture, who jobs.Caller) *strings.Replacer {
	_, stop := f.StartWorker(jobs.WorkerConfig{})
	job := f.Await(f.Add(who, labtest.Tiny("finished")), protocol.Done)
	stop()
	sweep := labtest.Must(f.SubmitSweep(f.t.Context(), who, protocol.SweepRequest{Spec: labtest.Tiny("sweep"), Budgets: []experiment.Share{1}}))(f.t)
	upload := labtest.Must(f.Uploads.Add(f.t.Context(), who, "x.csv", -1, strings.NewReader("x")))(f.t)
	return strings.NewReplacer("{job}", job.ID, "{sweep}", sweep.ID, "{upload}", upload.ID, "{file}", "result.json", "{owner}", who.ID)
}

// tokenEndings are the ways in which a token stops working.
var tokenEndings = map[string]func(ctx context.Context, owners jobs.Owners, name string) error{
	"revoked": func(ctx context.Context, owners jobs.Owners, name string) error {
		return owners.Revoke(ctx, []string{name})
	},
	"removed": func(ctx context.Context, owners jobs.Owners, name string) error { return owners.Remove(ctx, name) },
	"rotated": func(ctx context.Context, owners jobs.Owners, name string) error {
		_, err := owners.Rotate(ctx, []string{name}, func(*protocol.Identity) {})
		return err
	},
	"expired": func(ctx context.Context, owners jobs.Owners, name string) error {
		return owners.Change(ctx, []string{name}, func(owner *protocol.Identity) { owner.Expires = time.Now() })
	},
}

var methods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"}

func TestEveryRouteRefusesABadToken(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	ada, _ := f.Student("ada", protocol.Limits{})
	ids := owned(f, ada)
	tokens := map[string]string{"missing": "", "wrong": jobs.NewSecret(), "partial": adminToken[:10]}
	for kind, end := range tokenEndings {
		_, tokens[kind] = f.Student(kind, protocol.Limits{})
		if err := end(t.Context(), f.Owners, kind); err != nil {
			t.Fatal(err)
		}
	}
	paths := []string{"api", "api/", "api/v2/jobs", api + "no-such-route", api + "/jobs", api + "jobs?token=" + adminToken}
	for _, r := range routes {
		paths = append(paths, ids.Replace(r.path))
	}
	for kind, token := range tokens {
		for _, path := range paths {
			for _, method := range methods {
				f.call(token, method, path, `{"data": "toy"}`).wantRefusal(t, fmt.Sprintf("%s %s with a %s token", method, path, kind), protocol.CodeUnauthorized)
			}
		}
		if _, status := f.tryDial(token, nil); status != http.StatusUnauthorized {
			t.Errorf("a websocket with a %s token: %d", kind, status)
		}
	}
	if counts := labtest.Must(f.Counts(t.Context()))(t); fmt.Sprint(counts) != "map[done:1 queued:1]" {
		t.Errorf("the jobs are now %v", counts)
	}
	f.call(adminToken, "GET", api+"jobs/"+adminToken, "").wantRefusal(t, "a token as an ID", protocol.CodeNotFound)
	f.call(adminToken, "GET", api+"jobs/"+tokens["expired"], "").wantRefusal(t, "a token as an ID", protocol.CodeNotFound)
	if log := f.Log.String(); strings.Contains(log, "pl_") || !strings.Contains(log, `code=unauthorized reason="the token expired on`) {
		t.Error("the log should have the refusals with their reasons, and no token")
	}
}

func TestEveryRouteHidesAnotherStudentsThings(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	ada, adas := f.Student("ada", protocol.Limits{})
	_, bos := f.Student("bo", protocol.Limits{})
	ids := owned(f, ada)
	var deletions []string
	for _, r := range routes {
		path := ids.Replace(r.path)
		if !slices.Contains(r.roles, protocol.Student) {
			f.call(adas, r.method, path, "").wantRefusal(t, r.method+" "+r.path, protocol.CodeForbidden)
			continue
		}
		if path == r.path {
			continue
		}
		f.call(bos, r.method, path, "").wantRefusal(t, r.method+" "+r.path, protocol.CodeNotFound)
		if r.method == http.MethodDelete {
			deletions = append(deletions, path)
			continue
		}
		for _, token := range []string{adas, adminToken} {
			if a := f.call(token, r.method, path, ""); a.status != http.StatusOK {
				t.Errorf("%s %s is refused to its owner or the admin: %s", r.method, r.path, a.body)
			}
		}
	}
	for _, list := range []string{"jobs", "uploads"} {
		if a := f.call(bos, "GET", api+list, ""); a.body != "[]\n" {
			t.Errorf("bo's %s are %s", list, a.body)
		}
	}
	f.call(bos, "GET", api+ids.Replace("jobs?before={job}"), "").wantRefusal(t, "paging from her job", protocol.CodeNotFound)
	for key := range jobs.FileKeys(new(experiment.Spec)) {
		spec := ids.Replace(`{"data": "toy", "` + key + `": "{upload}"}`)
		if key == "test" {
			spec = ids.Replace(`{"data": "{upload}", "test": "{upload}"}`)
		}
		f.call(bos, "POST", api+"jobs", spec).wantRefusal(t, "her upload as "+key, protocol.CodeNotFound)
		for _, route := range []string{"orders", "orders/estimate"} {
			f.call(bos, "POST", api+route, `{"kind": "audit", "spec": `+spec+`}`).wantRefusal(t, "an audit with her upload as "+key, protocol.CodeNotFound)
		}
	}
	f.call(bos, "POST", api+"preview", ids.Replace(`{"data": "{upload}"}`)).wantRefusal(t, "a preview of her upload", protocol.CodeNotFound)
	f.call(bos, "GET", api+"uploads?owner=all", "").wantRefusal(t, "everybody's uploads", protocol.CodeForbidden)
	if all := decode[[]protocol.Upload](t, f.call(adminToken, "GET", api+"uploads?owner=all", ""), http.StatusOK); len(all) != 1 || all[0].Owner != "ada" {
		t.Errorf("the admin sees the uploads %+v", all)
	}
	socket := f.dial(bos)
	for _, kind := range []protocol.RequestType{protocol.RequestWatch, protocol.RequestCancel} {
		if reply := socket.ask(protocol.Request{Type: kind, Job: ids.Replace("{job}")}); reply.Error == nil || reply.Error.Code != protocol.CodeNotFound {
			t.Errorf("%s of her job: %+v", kind, reply)
		}
	}
	for _, path := range deletions {
		if a := f.call(adas, "DELETE", path, ""); a.status != http.StatusNoContent {
			t.Errorf("she cannot delete %s: %s", path, a.body)
		}
	}
}

func TestRolesAndMethods(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	_, student := f.Student("ada", protocol.Limits{})
	monitor := labtest.Must(f.Owners.Create(t.Context(), []string{"prometheus"}, protocol.Identity{Role: protocol.Monitor}))(t)[0].Secret
	f.Add(admin, labtest.Tiny("waiting"))
	for _, r := range routes {
		outsider := monitor
		if r.path == "metrics" {
			outsider = student
		}
		f.call(outsider, r.method, r.path, "").wantRefusal(t, r.path, protocol.CodeForbidden)
		f.call(adminToken, "PUT", r.path, "").wantRefusal(t, "PUT "+r.path, protocol.CodeBadMethod)
	}
	f.call("", "POST", "healthz", "").wantRefusal(t, "POST healthz", protocol.CodeBadMethod)
	metrics := f.call(monitor, "GET", "metrics", "").body
	for _, line := range []string{`poisonlab_jobs{state="queued"} 1`, `poisonlab_http_requests_total{route="GET metrics",status="403"} 1`, "poisonlab_websockets 0"} {
		if !strings.Contains(metrics, line) {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func TestHostAndOrigin(t *testing.T) {
	t.Parallel()
	config := Config{Site: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})}
	if err := (Reach{PublicURL: "https://Lab.example:443", Hosts: []string{"alias.example:81"}, Origins: []string{"https://site.example/course/"}}).Apply(&config); err != nil {
		t.Fatal(err)
	}
	f := start(t, config)
	// Each request goes to the loopback server; only its headers have these names.
	for name, values := range map[string]map[string]bool{
		"Host": {
			"localhost:9": true, "[::1]:80": true, "LAB.example": true, "alias.example": true,
			"evil.example": false, "localhost.evil.example": false, "127.0.0.1.evil.example": false, "site.example": false,
		},
		"Origin": {
			"http://" + f.host(): true, "https://lab.example": true, "https://site.example": true,
			"https://evil.example": false, "null": false, "http://site.example": false, "https://site.example.evil.example": false, "http://127.0.0.1:9": false,
		},
	} {
		for value, allowed := range values {
			_, socket := f.tryDial(adminToken, http.Header{name: {value}})
			if allowed {
				if a := f.call(adminToken, "GET", api+"me", "", name, value); a.status != http.StatusOK || socket != http.StatusSwitchingProtocols {
					t.Errorf("%s: %s gets %d, and %d for the websocket", name, value, a.status, socket)
				}
				continue
			}
			if socket != http.StatusForbidden {
				t.Errorf("%s: %s gets %d for the websocket", name, value, socket)
			}
			for _, r := range routes {
				f.call(adminToken, r.method, r.path, "", name, value).wantRefusal(t, name+": "+value, protocol.CodeForbidden)
			}
		}
	}
	for _, path := range []string{"", "healthz"} {
		f.call("", "GET", path, "", "Host", "evil.example").wantRefusal(t, "an open page", protocol.CodeForbidden)
	}
	for origin, want := range map[string]string{"https://site.example": "https://site.example", "https://evil.example": ""} {
		preflight := f.call("", "OPTIONS", api+"jobs", "", "Origin", origin, "Access-Control-Request-Method", "POST")
		refused := f.call("", "GET", api+"me", "", "Origin", origin)
		for _, a := range []answer{preflight, refused} {
			if got := a.header.Get("Access-Control-Allow-Origin"); got != want || (preflight.status == http.StatusNoContent) != (want != "") {
				t.Errorf("%s is answered %d, allowing %q", origin, a.status, got)
			}
		}
	}
}

func TestAnEndedTokensWebsocketCloses(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	_, bystander := f.Student("bo", protocol.Limits{})
	others := []peer{f.dial(adminToken), f.dial(bystander)}
	var ended []peer
	for kind, end := range tokenEndings {
		_, token := f.Student(kind, protocol.Limits{})
		idle, busy := f.dial(token), f.dial(token)
		if err := end(t.Context(), f.Owners, kind); err != nil {
			t.Fatal(err)
		}
		_ = busy.WriteJSON(protocol.Request{Type: protocol.RequestSubmit, Spec: new(labtest.Tiny("too late"))}) // it may be closed already
		ended = append(ended, idle, busy)
	}
	for _, socket := range ended {
		socket.wantClose(protocol.CloseRevoked)
	}
	for _, other := range others {
		if reply := other.ask(protocol.Request{Type: protocol.RequestFollow}); reply.Type != protocol.MessageOK || len(labtest.Must(f.Counts(t.Context()))(t)) != 0 {
			t.Errorf("another socket got %+v, or a job was taken", reply)
		}
	}
}

func TestAnAdminSeesAndRemovesOwners(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	ada, _ := f.Student("ada", protocol.Limits{})
	owned(f, ada)
	teacher := labtest.Must(f.Owners.Create(t.Context(), []string{"teacher"}, protocol.Identity{Role: protocol.Admin}))(t)[0].Secret
	owners := decode[[]protocol.Owner](t, f.call(teacher, "GET", api+"owners", ""), http.StatusOK)
	if use := owners[0].Use; len(owners) != 2 || use.Jobs != 2 || use.ActiveJobs != 1 || use.Uploads != 1 {
		t.Fatalf("the owners are %+v", owners)
	}
	f.call(teacher, "DELETE", api+"owners/"+owners[1].ID, "").wantRefusal(t, "removing oneself", protocol.CodeConflict)
	f.call(teacher, "DELETE", api+"owners/admin", "").wantRefusal(t, "removing the admin", protocol.CodeBadInput)
	if a := f.call(teacher, "DELETE", api+"owners/"+ada.ID, ""); a.status != http.StatusNoContent || f.call(teacher, "GET", api+"jobs", "").body != "[]\n" {
		t.Errorf("removing her gave %d %s, or left jobs", a.status, a.body)
	}
}

func TestARewrittenHostIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	f := start(t, Config{BasePath: "/poison/"})
	refusal := decode[protocol.Error](t, f.call(adminToken, "POST", api+"estimate", "{}", "Origin", "https://lab.example"), http.StatusForbidden)
	if !strings.Contains(refusal.Message, "Host is "+f.host()) || !strings.Contains(refusal.Message, "--public-url https://lab.example/poison/;") {
		t.Errorf("the refusal says %q", refusal.Message)
	}
}

func TestTheDocsListEveryRoute(t *testing.T) {
	docs := string(labtest.Must(os.ReadFile("../../../docs/protocol.md"))(t))
	asDocumented := strings.NewReplacer(api, "", "metrics", "/metrics", "{job}", "ID", "{sweep}", "ID", "{upload}", "ID", "{file}", "NAME", "{owner}", "ID")
	for _, r := range routes {
		if name := "`" + r.method + " " + asDocumented.Replace(r.path); !strings.Contains(docs, name+"`") && !strings.Contains(docs, name+"?") {
			t.Errorf("the docs lack %s`", name)
		}
	}
	for code, status := range statuses {
		if row := fmt.Sprintf("| %d | `%s` |", status, code); !strings.Contains(docs, row) {
			t.Errorf("the docs lack %s", row)
		}
	}
}
