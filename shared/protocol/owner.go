package protocol

import "time"

// Owner is whoever a token stands for. Its jobs and uploads outlast its token.
type Owner struct {
	// ID tells apart owners who had the same name at different times.
	ID string `json:"id"`
	Identity
	Created time.Time `json:"created,omitzero"`
	// Rotated is when the token was last replaced.
	Rotated time.Time `json:"rotated,omitzero"`
	Revoked time.Time `json:"revoked,omitzero"`
	Use     Use       `json:"use,omitzero"`
}

// Use is what an owner has on a server.
type Use struct {
	Jobs       int `json:"jobs"`
	ActiveJobs int `json:"active_jobs"` // of those, the ones queued or running
	Uploads    int `json:"uploads"`
	// StorageBytes is what counts against Limits.StorageBytes.
	StorageBytes int64 `json:"storage_bytes"`
	// Seconds is the workers' time that the Jobs have taken.
	Seconds float64 `json:"seconds"`
}

// Expired reports whether the token's time has run out by now.
func (i Identity) Expired(now time.Time) bool { return !i.Expires.IsZero() && !now.Before(i.Expires) }

// StudentLimits returns the limits of a student's token unless others are given.
func StudentLimits() Limits {
	return Limits{JobSeconds: 600, JobMemoryBytes: 2000e6, ActiveJobs: 20, StorageBytes: 2000e6}
}

// Standing says in a few words whether the owner's token works, in now's time zone.
func (o Owner) Standing(now time.Time) string {
	const layout = "2006-01-02 15:04"
	switch {
	case !o.Revoked.IsZero():
		return "revoked on " + o.Revoked.In(now.Location()).Format(time.DateOnly)
	case o.Expired(now):
		return "expired " + o.Expires.In(now.Location()).Format(layout)
	case !o.Expires.IsZero():
		return "until " + o.Expires.In(now.Location()).Format(layout)
	default:
		return "valid"
	}
}
