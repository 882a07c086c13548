//go:build browser

package lab

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/server"
	"poisonlab/shared/protocol"
)

func TestTheStaticSiteConnectsByAddress(t *testing.T) {
	static := httptest.NewServer(http.FileServerFS(browsertest.Site(t)))
	t.Cleanup(static.Close)
	f := start(t, server.Config{})
	for _, expected := range []string{"CORS", "ERR_FAILED", "ERR_CONNECTION_", "status of 401"} {
		f.Tolerate(expected)
	}
	f.Open(static.URL + "/lab.html")
	f.says(".welcome", "poisonlab serve --prepare mnist --allow-origin "+static.URL)
	f.inspect("welcome")
	connect := func(address, token string) {
		f.Set("#address", address)
		f.Set("#token", token)
		f.Click("#connect")
	}
	connect("not an address", "")
	f.says("#trouble", "Give the server's address")
	connect(f.address, adminToken)
	f.says("#trouble", "but not to this site")
	f.Shoot("lab-turned-away")
	f.stop()
	f.says("#trouble", "Nothing answers")

	f.config.Origins = []string{static.URL}
	connect(f.address, "pl_mistyped")
	f.restart()
	f.says("#trouble", "does not accept this token")
	connect(protocol.SignInLink(f.address, adminToken), "")
	f.Set("#field-data", "or")
	f.Click("#start")
	f.finished()
	f.Click("[data-file='result.json']")
	f.Downloaded("result.json")

	// The lessons and back, without loading the page again.
	f.Click(".brand")
	f.WaitFor("main:not(.lab)")
	f.Click("a[href='lab.html']")
	f.says(".recent", "OR table")
	f.Click("#to-server")
	f.Click("#sign-out")
	f.WaitFor(".welcome")
	f.Reload()
	f.WaitFor(".welcome")
	if browsertest.Eval[bool](f.Tab, "JSON.stringify({...localStorage, ...sessionStorage}).includes('"+adminToken+"')") {
		t.Error("the token outlasted signing out")
	}
}

func TestAStudentSeesOnlyTheirOwnUntilRevoked(t *testing.T) {
	f := start(t, server.Config{})
	f.Tolerate("status of 401")
	others := f.submit(`{"data": "or"}`)
	secret := labtest.Must(f.queue.Owners.Create(t.Context(), []string{"ada"}, protocol.Identity{Role: protocol.Student}))(t)[0].Secret
	f.signIn(secret)
	f.Open(protocol.SignInLink(f.address, "pl_mistyped"))
	f.says("#trouble", "does not accept this token")
	f.Open(f.address + "lab#run=" + others)
	f.says("#connection", "Connected as ada")
	f.says("h1", "No such run")
	f.Click("#to-history")
	f.says("h1", "No runs yet")

	f.must(f.queue.Owners.Revoke(t.Context(), []string{"ada"}))
	f.says("#trouble", "revoked")
}
