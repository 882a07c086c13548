package datastore

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// moduleTimeout is ample for MNIST's 11 MB, and then lets the mirrors be tried.
const moduleTimeout = 3 * time.Minute

// moduleData returns the data folder of a Go module, or "" if Go or the module is not to be had.
func moduleData(ctx context.Context, module string, offline bool) string {
	if module == "" {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, moduleTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, "go", "mod", "download", "-json", module)
	// Outside any module, so that nobody's go.sum changes.
	command.Dir = os.TempDir()
	command.Env = append(os.Environ(), "GO111MODULE=on", "GOWORK=off", "GOFLAGS=", "GOTOOLCHAIN=local")
	if offline {
		command.Env = append(command.Env, "GOPROXY=off", "GONOPROXY=none", "GOSUMDB=off")
	}
	out, err := command.Output()
	var found struct{ Dir string }
	if err != nil || json.Unmarshal(out, &found) != nil || found.Dir == "" {
		return ""
	}
	return filepath.Join(found.Dir, "data")
}
