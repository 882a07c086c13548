package labtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/skip"
)

// cluster is the PostgreSQL that a test binary starts for itself, on loopback.
var cluster struct {
	sync.Mutex
	folder, address string
	server          *exec.Cmd
	log             Buffer
}

// Postgres returns the address of a new, empty database. TestMain must use WithPostgres.
func Postgres(t testing.TB) string {
	t.Helper()
	cluster.Lock()
	defer cluster.Unlock()
	if cluster.server == nil {
		startCluster(t)
	}
	var conn *pgx.Conn
	Eventually(t, "PostgreSQL to start", func() bool {
		var err error
		conn, err = pgx.Connect(t.Context(), fmt.Sprintf(cluster.address, "postgres"))
		if strings.Contains(cluster.log.String(), "database system is shut down") {
			t.Fatalf("PostgreSQL did not start:\n%s", &cluster.log)
		}
		return err == nil
	})
	defer conn.Close(context.Background())
	name := "lab_" + strings.ToLower(rand.Text())
	Must(conn.Exec(t.Context(), "CREATE DATABASE "+name))(t)
	return fmt.Sprintf(cluster.address, name)
}

func startCluster(t testing.TB) {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if path, err := exec.LookPath("initdb"); err == nil {
		found = append(found, path)
	}
	if len(found) == 0 {
		skip.Missing(t, "PostgreSQL's initdb", "apt-get install postgresql, or put it on the PATH")
	}
	bin := filepath.Dir(Must(filepath.EvalSymlinks(found[len(found)-1]))(t))
	cluster.folder = Must(os.MkdirTemp("", "poisonlab-postgres-"))(t)
	command := func(name string, args ...string) *exec.Cmd {
		cmd := Command(filepath.Join(bin, name), append([]string{"-D", filepath.Join(cluster.folder, "data")}, args...)...)
		cmd.Dir = cluster.folder
		cmd.Stdout = &cluster.log
		cmd.Stderr = &cluster.log
		if err := dropRoot(cmd, cluster.folder); err != nil {
			t.Fatal(err)
		}
		return cmd
	}
	password, passwordFile := rand.Text(), filepath.Join(cluster.folder, "password")
	if err := os.WriteFile(passwordFile, []byte(password), 0o644); err != nil {
		t.Fatal(err)
	}
	err := command("initdb", "--username=lab", "--auth=password", "--pwfile="+passwordFile, "--no-sync", "--no-locale", "--encoding=UTF8").Run()
	if err != nil {
		t.Fatalf("initdb: %v\n%s", err, &cluster.log)
	}
	port := FreePort(t)
	server := command("postgres", "-h", "127.0.0.1", "-p", port, "-k", "", "-F", "-N", "300")
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	cluster.server, cluster.address = server, "postgres://lab:"+password+"@127.0.0.1:"+port+"/%s?sslmode=disable"
}

// WithPostgres returns tests that stop and remove the cluster when they have run,
// and that may probe uploads.
func WithPostgres(m *testing.M) interface{ Run() int } { return withPostgres{m} }

type withPostgres struct{ m *testing.M }

func (w withPostgres) Run() int {
	jobs.AnswerProbe()
	defer stopCluster()
	return w.m.Run()
}

func stopCluster() {
	if cluster.server != nil && cluster.server.Process.Signal(os.Interrupt) == nil {
		_ = cluster.server.Wait()
	}
	os.RemoveAll(cluster.folder)
}

// FreePort returns a loopback port that was free a moment ago.
func FreePort(t testing.TB) string {
	t.Helper()
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}
