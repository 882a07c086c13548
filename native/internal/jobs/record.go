package jobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"regexp"
	"strings"

	"poisonlab/shared/protocol"
)

// record is all that is stored about a job.
type record struct {
	Job protocol.Job `json:"job"`
	// Owner is the ID of whoever submitted it, and Limits are that owner's.
	Owner   string          `json:"owner"`
	Limits  protocol.Limits `json:"limits"`
	Serial  int64           `json:"serial"`
	Version string          `json:"version"`
	// Digest is the same for jobs that would give the same run folder.
	Digest string `json:"digest"`

	// Parent and Trial are set for a part of another job.
	Parent string `json:"parent,omitempty"`
	Trial  *trial `json:"trial,omitempty"`

	Turn   int64 `json:"turn"`
	Ticket int64 `json:"ticket"` // River's ID for the turn
	Due    int64 `json:"due"`    // in Unix milliseconds; the earliest goes first
	// Worker is the ID of the worker that has it, and WorkerName names the last that did.
	Worker     string `json:"worker,omitempty"`
	WorkerName string `json:"worker_name,omitempty"`
	// Spent is the seconds of work so far. Losses counts the workers that died
	// over it since it last saved any progress.
	Spent  float64 `json:"spent"`
	Losses int     `json:"losses,omitempty"`

	// Folder is the run folder's name; jobs that were cached share one.
	Folder string `json:"folder,omitempty"`
	// Size is the bytes of log and files that count against the owner.
	Size int64 `json:"size"`
}

// deleted is the state of a record that stays only to tell Changes that it went.
const deleted protocol.State = "deleted"

// unfinished is the SQL condition for jobs that are not final.
const unfinished = `state IN ('queued', 'running')`

// listed is the SQL condition for jobs that clients can see.
const listed = `state <> 'deleted' AND parent = ''`

// order returns what the job was asked to do.
func (r *record) order() protocol.Order {
	if r.Job.Order != nil {
		return *r.Job.Order
	}
	return protocol.Order{Kind: protocol.KindRun, Spec: r.Job.Spec}
}

func lastSerial(ctx context.Context, db reader) (int64, error) {
	return scalar[int64](ctx, db, `SELECT COALESCE(MAX(serial), 0) FROM jobs`)
}

const idPattern = `[a-z2-7]{12}`

// isID also keeps text that a database or file system would choke on away from them.
var isID = regexp.MustCompile(`^` + idPattern + `$`).MatchString

func newID() string { return strings.ToLower(rand.Text()[:12]) }

// documents decodes the JSON that a query for a single column returns.
func documents[T any](ctx context.Context, db reader, sql string, args ...any) ([]*T, error) {
	texts, err := column[[]byte](ctx, db, sql, args...)
	if err != nil {
		return nil, err
	}
	values := make([]*T, len(texts))
	for i, text := range texts {
		if err := json.Unmarshal(text, &values[i]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func encode(value any) (string, error) {
	text, err := json.Marshal(value)
	return string(text), err
}

func records(ctx context.Context, db reader, condition string, args ...any) ([]*record, error) {
	return documents[record](ctx, db, `SELECT record FROM jobs WHERE `+condition, args...)
}

// find returns a job that who may see.
func find(ctx context.Context, db reader, who Caller, id string) (*record, error) {
	if isID(id) {
		found, err := records(ctx, db, `id = $1 AND `+listed, id)
		if err != nil {
			return nil, err
		}
		if len(found) == 1 && who.Sees(found[0].Owner) {
			return found[0], nil
		}
	}
	return nil, Refuse(protocol.CodeNotFound, "there is no job %.40q", id)
}

func (c *change) save(ctx context.Context, r *record) error {
	text, err := encode(r)
	if err != nil {
		return err
	}
	return c.exec(ctx, `
		INSERT INTO jobs (id, serial, revision, owner, sweep, state, device, due, turn, ticket, worker, digest, folder, size, record, parent, spent)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17)
		ON CONFLICT (id) DO UPDATE SET revision = $3, owner = $4, sweep = $5, state = $6, due = $8, turn = $9, ticket = $10,
			worker = $11, digest = $12, folder = $13, size = $14, record = $15, spent = $17`,
		r.Job.ID, r.Serial, c.revision, r.Owner, r.Job.Sweep, string(r.Job.State), r.Job.Device, r.Due, r.Turn, r.Ticket,
		r.Worker, r.Digest, r.Folder, r.Size, text, r.Parent, r.Spent)
}

// append numbers entries and adds them to a job's log. The caller saves the record.
func (c *change) append(ctx context.Context, r *record, entries ...protocol.Entry) error {
	for _, entry := range entries {
		r.Job.Entries++
		entry.Number = r.Job.Entries
		text, err := encode(entry)
		if err != nil {
			return err
		}
		r.Size += int64(len(text))
		if err := c.exec(ctx, `INSERT INTO entries VALUES ($1, $2, $3)`, r.Job.ID, entry.Number, text); err != nil {
			return err
		}
	}
	return nil
}

// enter moves a job to a state, logs that, and saves it.
func (c *change) enter(ctx context.Context, r *record, state protocol.State, reason string) error {
	r.Job.State = state
	if state != protocol.Running {
		if err := c.endTurn(ctx, r); err != nil {
			return err
		}
	}
	if state.Final() {
		r.Job.Finished = c.now
		if err := c.dropTrials(ctx, r); err != nil {
			return err
		}
	}
	if err := c.append(ctx, r, protocol.Entry{Time: c.now, State: state, Reason: reason}); err != nil {
		return err
	}
	if err := c.save(ctx, r); err != nil || r.Parent == "" {
		return err
	}
	return c.tellParent(ctx, r)
}

// endTurn takes a job from its worker. The caller saves the record.
func (c *change) endTurn(ctx context.Context, r *record) error {
	r.Turn++
	r.Worker = ""
	return c.replaceTicket(ctx, r)
}

func (c *change) fail(ctx context.Context, r *record, cause *protocol.Error) error {
	r.Job.Error = cause
	return c.enter(ctx, r, protocol.Failed, cause.Message)
}
