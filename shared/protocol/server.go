package protocol

import "time"

// Server says what a server offers.
type Server struct {
	Protocol int    `json:"protocol"`
	Version  string `json:"version"`
	// Choices has the values that this server takes for each Spec key with a
	// fixed set of them. For data it lists only the sets that the server has,
	// and for device only what its workers offer.
	Choices map[string][]string `json:"choices"`
	Workers []Worker            `json:"workers"`
	// Queued and Running count everybody's jobs.
	Queued  int `json:"queued"`
	Running int `json:"running"`
}

// Worker is a live process that runs jobs on one device.
type Worker struct {
	Name   string `json:"name"`
	Device string `json:"device"` // cpu or cuda
	Slots  int    `json:"slots"`  // how many jobs it runs at once
}

// Role is what a token may do.
type Role string

// The roles.
const (
	Admin   Role = "admin"   // everything, with everybody's jobs
	Student Role = "student" // its own jobs and uploads, within its Limits
	Monitor Role = "monitor" // the metrics, and nothing else
)

// Identity describes the token that asked.
type Identity struct {
	Name   string `json:"name"`
	Role   Role   `json:"role"`
	Limits Limits `json:"limits"`
	// Expires is when the token stops working, if it ever does.
	Expires time.Time `json:"expires,omitzero"`
}

// Limits bound what one token may ask for. Zero means no limit.
type Limits struct {
	JobSeconds     float64 `json:"job_seconds,omitempty"`      // one job's estimated time
	JobMemoryBytes int64   `json:"job_memory_bytes,omitempty"` // one job's estimated memory
	ActiveJobs     int     `json:"active_jobs,omitempty"`      // jobs queued or running at once
	// StorageBytes bounds the token's uploads and run folders together.
	StorageBytes int64 `json:"storage_bytes,omitempty"`

	UploadBytes       int64   `json:"upload_bytes,omitempty"`  // one upload
	MessageBytes      int64   `json:"message_bytes,omitempty"` // one JSON body or websocket message
	RequestsPerSecond float64 `json:"requests_per_second,omitempty"`
	Sockets           int     `json:"sockets,omitempty"` // websockets open at once
}
