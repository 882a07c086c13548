//go:build processes && unix

package processtest

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/skip"
	"poisonlab/shared/protocol"
)

// TestNginxAsDocumented takes the location block from the docs, and changes only its port.
func TestNginxAsDocumented(t *testing.T) {
	t.Parallel()
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx, err = exec.LookPath("/usr/sbin/nginx")
		if err != nil {
			skip.Missing(t, "nginx", "apt-get install nginx")
		}
	}
	docs := labtest.Must(os.ReadFile("../../../../docs/hosting.md"))(t)
	location := string(regexp.MustCompile("(?s)```nginx\n(.*?)```").FindSubmatch(docs)[1])
	m, front, back := newMachine(t), labtest.FreePort(t), labtest.FreePort(t)
	m.write("nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
		http {
			access_log access.log;
			client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
			server { listen 127.0.0.1:%s; %s }
		}`, front, strings.Replace(location, "8080", back, 1)))
	m.launch(labtest.Command(nginx, "-p", m.home, "-c", "nginx.conf", "-e", "stderr"), syscall.SIGTERM)
	_, link := m.serve(back, "--public-url", "http://localhost:"+front+"/poison/")
	address, token := protocol.SplitLink(link)

	get := func(path string, header ...string) (status int, body string) {
		request := labtest.Must(http.NewRequest(http.MethodGet, address+path, nil))(t)
		for i := 0; i < len(header); i += 2 {
			request.Header.Set(header[i], header[i+1])
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return 0, err.Error()
		}
		defer response.Body.Close()
		return response.StatusCode, string(labtest.Must(io.ReadAll(response.Body))(t))
	}
	labtest.Eventually(t, "nginx", func() bool { status, _ := get("healthz"); return status == http.StatusOK })
	if status, page := get("lab"); status != http.StatusOK || !strings.Contains(page, "<html") {
		t.Errorf("the lab page gives %d %.200s", status, page)
	}
	for origin, want := range map[string]int{"http://localhost:" + front: http.StatusOK, "https://evil.example": http.StatusForbidden} {
		if status, body := get("api/v1/me", "Authorization", "Bearer "+token, "Origin", origin); status != want {
			t.Errorf("a page from %s gets %d %s", origin, status, body)
		}
	}
	// The upload is larger than nginx takes by default, and the run needs the websocket.
	m.write("large.bin", strings.Repeat("x", 3e6))
	labtest.Must(clientFor(t, link).Upload(t.Context(), m.home+"/large.bin"))(t)
	m.run("run", "--data", "or", "--budget", "1", "--server", link, "--out", "run")
	if log := string(m.read("access.log")); len(m.read("run/poison.npz")) == 0 || !strings.Contains(log, "/poison/api/v1/jobs") || strings.Contains(log, token) {
		t.Errorf("nginx logged:\n%s", log)
	}
}
