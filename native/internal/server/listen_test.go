package server

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// writeCertificate writes a new certificate and its key into one file, and returns what trusts it.
func writeCertificate(t *testing.T, path string, issued time.Time) *tls.Config {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotBefore: issued, NotAfter: issued.Add(24 * time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	signed := labtest.Must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: labtest.Must(x509.MarshalPKCS8PrivateKey(private))(t)})...)
	if err := errors.Join(os.WriteFile(path, text, 0o600), os.Chtimes(path, issued, issued)); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return &tls.Config{RootCAs: roots}
}

func TestTLSWithARenewedCertificate(t *testing.T) {
	t.Parallel()
	f := start(t, Config{})
	f.StartWorker(jobs.WorkerConfig{})
	f.stop()
	path := filepath.Join(t.TempDir(), "lab.pem")
	first := writeCertificate(t, path, time.Now().Add(-2*time.Hour))
	f.listen("127.0.0.1:0", labtest.Must(LoadCertificate(path, path))(t))
	run := func(trust *tls.Config) error {
		c := labtest.Must(client.New(f.address, adminToken, trust))(t)
		defer c.Close()
		job, err := c.Submit(t.Context(), labtest.Run(labtest.Tiny("secure")))
		if err == nil {
			job, err = c.Watch(t.Context(), job.ID, client.Watcher{})
		}
		if err == nil {
			err = c.Download(t.Context(), job, t.TempDir())
		}
		return err
	}
	if err := run(first); err != nil {
		t.Fatal(err)
	}
	if err := run(writeCertificate(t, path, time.Now().Add(-time.Hour))); err != nil {
		t.Errorf("with the renewed certificate: %v", err)
	}
	if err := run(first); err == nil || !strings.Contains(err.Error(), "--ca-file") {
		t.Errorf("with a certificate that is not trusted: %v", err)
	}
}

func TestEverythingIsUnderTheBasePath(t *testing.T) {
	t.Parallel()
	site := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, "page "+r.URL.Path) })
	f := start(t, Config{BasePath: "/course/", Site: site})
	f.address = "http://" + f.host()
	for path, want := range map[string]string{
		"/": "/course/", "/course": "/course/", "/course/lab": "page /course/lab", "/healthz": `"ok"`, "/course/healthz": `"ok"`,
		"/course/api/v1/me": `"admin"`, "/api/v1/me": "is under /course/", "/courses": "is under /course/",
	} {
		if a := f.call(adminToken, "GET", path, ""); !strings.Contains(a.body, want) && a.header.Get("Location") != want {
			t.Errorf("%s gives %d %s", path, a.status, a.body)
		}
	}
	created := f.call(adminToken, "POST", "/course/api/v1/jobs", `{"data": "toy"}`)
	if job := decode[protocol.Job](t, f.call(adminToken, "GET", created.header.Get("Location"), ""), 200); job.Position != 1 {
		t.Errorf("the job at its Location is %+v", job)
	}
}

func TestFlagsThatCannotWorkAreRefused(t *testing.T) {
	for _, reach := range []Reach{
		{PublicURL: "lab.example"}, {PublicURL: "https://lab.example/a/", BasePath: "/b/"}, {PublicURL: "https://lab.example/#x"},
		{BasePath: "/a b/"}, {BasePath: "/../"}, {BasePath: "/{x}/"}, {BasePath: "a//b"},
		{Hosts: []string{"https://lab.example"}}, {Hosts: []string{"*"}}, {Hosts: []string{""}}, {Origins: []string{"*"}}, {Origins: []string{"null"}},
	} {
		if err := reach.Apply(new(Config)); !errors.Is(err, experiment.ErrBadInput) {
			t.Errorf("%+v: %v", reach, err)
		}
	}
	var config Config
	if err := (Reach{PublicURL: "http://lab.example:8000/a/b"}).Apply(&config); err != nil || config.BasePath != "/a/b/" || config.Origins[0] != "http://lab.example:8000" {
		t.Errorf("got %+v, %v", config, err)
	}
}
