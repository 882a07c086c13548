package server

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/protocol"
)

// testProxy leads to one loopback server, whatever it is asked for.
type testProxy struct {
	server   string
	noTunnel bool
	tunnels  atomic.Int32
	open     sync.WaitGroup
}

// relay joins a client to the server, until either hangs up.
func (p *testProxy) relay(near net.Conn, from io.Reader) {
	defer near.Close()
	far, err := net.Dial("tcp", p.server)
	if err != nil {
		return
	}
	p.tunnels.Add(1)
	p.open.Go(func() {
		_, _ = io.Copy(far, from)
		far.Close()
	})
	_, _ = io.Copy(near, far)
}

func (p *testProxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Header.Get("Proxy-Authorization") != "Basic YWRhOmh1bnRlcjI=": // ada:hunter2
		w.WriteHeader(http.StatusProxyAuthRequired)
	case r.Method != http.MethodConnect:
		forward := httputil.ReverseProxy{
			Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.Host = p.server },
			Transport: &http.Transport{DisableKeepAlives: true},
		}
		forward.ServeHTTP(w, r)
	case p.noTunnel:
		w.WriteHeader(http.StatusForbidden)
	default:
		if conn, buffered, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(conn, "HTTP/1.1 200\r\n\r\n")
			p.relay(conn, buffered)
		}
	}
}

// serveSOCKS speaks as much of RFC 1928 as a client with an IPv4 address and no password needs.
func (p *testProxy) serveSOCKS(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		p.open.Go(func() {
			in := bufio.NewReader(conn)
			_, _ = in.Discard(len("\x05\x01\x00"))
			_, _ = io.WriteString(conn, "\x05\x00")
			const reply = "\x05\x00\x00\x01\x00\x00\x00\x00\x00\x00" // as long as the request
			_, _ = in.Discard(len(reply))
			_, _ = io.WriteString(conn, reply)
			p.relay(conn, in)
		})
	}
}

// through returns a client of f's server behind a new proxy with the given scheme.
func (p *testProxy) through(f *fixture, scheme string) *client.Client {
	p.server = f.host()
	via := &url.URL{Scheme: scheme}
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	f.t.Cleanup(p.open.Wait)
	if strings.HasPrefix(scheme, "socks") {
		listener := labtest.Must(net.Listen("tcp", "127.0.0.1:0"))(f.t)
		f.t.Cleanup(func() { listener.Close() })
		p.open.Go(func() { p.serveSOCKS(listener) })
		via.Host = listener.Addr().String()
	} else {
		web := httptest.NewUnstartedServer(p)
		f.t.Cleanup(web.Close)
		if scheme == "https" {
			web.StartTLS()
			trust.RootCAs.AddCert(web.Certificate())
		} else {
			web.Start()
		}
		via.Host = web.Listener.Addr().String()
		via.User = url.UserPassword("ada", "hunter2")
	}
	c := labtest.Must(client.New(f.address, adminToken, trust))(f.t)
	c.Proxy = http.ProxyURL(via)
	f.t.Cleanup(c.Close)
	return c
}

func TestTheWebsocketTakesEveryProxyThatRequestsDo(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	f.StartWorker(jobs.WorkerConfig{})
	for _, scheme := range []string{"http", "https", "socks5", "socks5h"} {
		p := new(testProxy)
		c := p.through(f, scheme)
		id := labtest.Must(c.Submit(t.Context(), labtest.Run(labtest.Tiny(scheme))))(t).ID
		before := p.tunnels.Load()
		if job, err := c.Watch(t.Context(), id, client.Watcher{}); err != nil || job.State != protocol.Done || p.tunnels.Load() != before+1 {
			t.Errorf("%s: the job is %s (%v), after %d tunnels", scheme, job.State, err, p.tunnels.Load()-before)
		}
	}
}

func TestAWebsocketThatCannotPassFailsAtOnce(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	c := (&testProxy{noTunnel: true}).through(f, "http")
	id := labtest.Must(c.Submit(t.Context(), labtest.Run(labtest.Tiny("unseen"))))(t).ID
	_, err := c.Watch(t.Context(), id, client.Watcher{Lost: func(err error) { t.Fatalf("it waits to try again after %v", err) }})
	if err == nil || !strings.Contains(err.Error(), `"403 Forbidden" to CONNECT`) || !strings.Contains(err.Error(), id) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
