package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"poisonlab/native/internal/jobs"
)

// Files that serve keeps in the state folder, for the other commands.
const (
	tokenFileName   = "token"
	addressFileName = "address" // by which this machine reaches the server
	linkFileName    = "public-address"
)

// labState is the flags that say where a lab keeps its state.
type labState struct{ folder, database string }

func (l *labState) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&l.folder, "state", "", "the state folder `DIR` (default: $POISONLAB_STATE, or ~/.local/state/poisonlab)")
	flags.StringVar(&l.database, "database", "", "the PostgreSQL `URL` that workers share (default: $POISONLAB_DATABASE, or SQLite in the state folder)")
}

// resolve fills in the defaults, which stay out of the help since one may hold a password.
func (l *labState) resolve() (err error) {
	l.database = cmp.Or(l.database, os.Getenv("POISONLAB_DATABASE"))
	if l.folder == "" {
		l.folder, err = defaultStateFolder()
	}
	return err
}

func (l *labState) open(ctx context.Context, config jobs.Config) (*jobs.Queue, error) {
	config.Folder = l.folder
	config.Database = l.database
	config.Version = version
	return jobs.Open(ctx, config)
}

// read returns the text of a small file in the state folder, or "".
func (l *labState) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(l.folder, name))
	return strings.TrimSpace(string(text))
}

func defaultStateFolder() (string, error) {
	if folder := os.Getenv("POISONLAB_STATE"); folder != "" {
		return folder, nil
	}
	base, err := os.Getenv("XDG_STATE_HOME"), error(nil)
	switch {
	case base != "":
	case runtime.GOOS == "windows", runtime.GOOS == "darwin":
		base, err = os.UserConfigDir()
	default:
		base, err = os.UserHomeDir()
		base = filepath.Join(base, ".local", "state")
	}
	if err != nil {
		return "", badInput("there is no default state folder (%w): name one with --state", err)
	}
	return filepath.Join(base, "poisonlab"), nil
}

func readTokenFile(path string) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", badInput("cannot read the token: %w", err)
	}
	token := strings.TrimSpace(string(text))
	if !isToken(token) {
		return "", badInput("%s should hold one token, on one line, and nothing else", path)
	}
	return token, nil
}

// isToken reports whether text could be sent in a header.
func isToken(text string) bool {
	const longest = 1000
	return text != "" && len(text) <= longest && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r >= unicode.MaxASCII })
}

// adminToken reads the admin token, and makes one if the file is absent or empty.
func adminToken(path string) (string, error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return "", badInput("cannot make the token file: %w", err)
		}
		os.Remove(path) // an empty one may be readable by all
		if err := os.WriteFile(path, fmt.Appendln(nil, jobs.NewSecret()), 0o600); err != nil {
			return "", badInput("cannot make the token file: %w", err)
		}
	}
	return readTokenFile(path)
}
