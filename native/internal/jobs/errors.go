package jobs

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"
	codes "modernc.org/sqlite/lib"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Refuse returns an error that a client may see as it is. It keeps the advice in args.
func Refuse(code protocol.Code, format string, args ...any) *protocol.Error {
	text := advice.Sprintf(format, args...)
	refusal := &protocol.Error{Code: code, Message: text.Plain}
	if len(text.Advice) > 0 {
		refusal.Advice = &text.Advice
	}
	return refusal
}

// Explain turns any error into one for a client. What is not the client's
// business goes to the log, with the given attributes.
func (q *Queue) Explain(err error, attributes ...any) *protocol.Error {
	return explain(q.state, err, attributes...)
}

func explain(s *state, err error, attributes ...any) *protocol.Error {
	var refusal *protocol.Error
	var unreachable *pgconn.ConnectError
	switch {
	case errors.As(err, &refusal):
		return refusal
	case isDiskFull(err):
		refusal = Refuse(protocol.CodeDiskFull, "the server's disk is full: delete old jobs or uploads, and try again")
	case errors.Is(err, experiment.ErrBadInput):
		return Refuse(protocol.CodeBadInput, "%v", advice.Text{Plain: hidePaths(s, err.Error()), Advice: advice.Of(err)})
	case errors.As(err, &unreachable):
		refusal = Refuse(protocol.CodeUnavailable, "the server cannot reach its database: try again soon")
	default:
		refusal = Refuse(protocol.CodeInternal, "the server met an internal error: its log has the details")
	}
	s.log.Error(refusal.Message, append(attributes, "error", err)...)
	return refusal
}

// hidePaths leaves only the name of an upload or of a job's file, which is all that its owner knows.
func hidePaths(s *state, text string) string {
	slash := string(filepath.Separator)
	folder := fmt.Sprintf(`%s(%s|%s)%s%s(-\d+)?%[4]s?`, regexp.QuoteMeta(s.path()+slash), uploadsFolder, runsFolder, regexp.QuoteMeta(slash), idPattern)
	return regexp.MustCompile(folder).ReplaceAllString(text, "")
}

func isDiskFull(err error) bool {
	const (
		windowsDiskFull  = syscall.Errno(112) // ERROR_DISK_FULL
		postgresDiskFull = "53100"
	)
	var postgres *pgconn.PgError
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) ||
		runtime.GOOS == "windows" && errors.Is(err, windowsDiskFull) ||
		isSQLite(err, codes.SQLITE_FULL) || errors.As(err, &postgres) && postgres.Code == postgresDiskFull
}

// survive, when deferred, turns a panic into an error.
func survive(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

// FormatBytes writes a size in the unit that flags and messages use.
func FormatBytes(n int64) string {
	if n < 1e6 {
		return fmt.Sprintf("%d kB", (n+999)/1e3)
	}
	return fmt.Sprintf("%d MB", (n-1)/1e6+1)
}
