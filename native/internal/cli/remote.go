package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// labServer runs the Specs of a command with --server.
type labServer struct {
	serverFlags
	cmd *cobra.Command

	// opening guards client, and keeps the runs of a batch from sending one file twice.
	opening sync.Mutex
	client  *client.Client

	// After prepare, submitted has the ID of each of the sweep's jobs, by its Spec.
	sweep      string
	sweepFiles *sentFiles
	submitted  map[string]string
}

// newLabServer gives cmd --server and its companions.
func newLabServer(cmd *cobra.Command) *labServer {
	r := &labServer{cmd: cmd, submitted: map[string]string{}}
	r.addFlags(cmd.Flags(), "run on the lab server at `URL`, which may be a sign-in link")
	return r
}

// chosen reports whether the user named a server.
func (r *labServer) chosen() bool { return r.server != "" }

// open connects, and uploads the files that spec names.
func (r *labServer) open(ctx context.Context, spec experiment.Spec) (_ *sentFiles, err error) {
	r.opening.Lock()
	defer r.opening.Unlock()
	if r.client == nil {
		r.client, err = r.connect()
		if err != nil {
			return nil, err
		}
	}
	return sendFiles(ctx, r.client, spec)
}

// prepare submits a sweep as a whole, before run is called for each of its Specs.
func (r *labServer) prepare(ctx context.Context, base experiment.Spec, budgets []float64, repeats int) error {
	specs, err := base.Sweep(budgets, repeats)
	if err != nil {
		return err
	}
	r.sweepFiles, err = r.open(ctx, base)
	if err != nil {
		return err
	}
	request := protocol.SweepRequest{Spec: r.sweepFiles.remote, Repeats: repeats}
	for _, budget := range budgets {
		request.Budgets = append(request.Budgets, experiment.Share(budget))
	}
	sweep, err := whenRoom(ctx, func(message string) { fmt.Fprintln(r.cmd.ErrOrStderr(), printable(message)) },
		func() (protocol.Sweep, error) { return r.client.SubmitSweep(ctx, request) })
	if err != nil {
		return err
	}
	if len(sweep.Jobs) != len(specs) {
		return fmt.Errorf("the server made %d jobs for a sweep of %d: use the same version of poisonlab as it does", len(sweep.Jobs), len(specs))
	}
	r.sweep = sweep.ID
	for i, spec := range specs {
		r.submitted[specKey(spec)] = sweep.Jobs[i].ID
	}
	return nil
}

func specKey(spec experiment.Spec) string {
	text, _ := json.Marshal(spec) // it has been sent as JSON
	return string(text)
}

// run is order for a plain run.
func (r *labServer) run(ctx context.Context, spec experiment.Spec, dir string, emit func(experiment.Event)) (*experiment.Result, error) {
	return r.order(ctx, protocol.Order{Kind: protocol.KindRun, Spec: spec}, dir, emit)
}

// order has the server do a job, and downloads its folder into dir, unless dir is empty.
func (r *labServer) order(ctx context.Context, order protocol.Order, dir string, emit func(experiment.Event)) (*experiment.Result, error) {
	id, files := r.submitted[specKey(order.Spec)], r.sweepFiles
	if id == "" {
		var err error
		files, err = r.open(ctx, order.Spec)
		if err != nil {
			return nil, err
		}
		order.Spec = files.remote
		job, err := whenRoom(ctx, func(message string) { emit(experiment.Event{Kind: experiment.EventWarning, Message: message}) },
			func() (protocol.Job, error) { return r.client.Submit(ctx, order) })
		if err != nil {
			return nil, err
		}
		id = job.ID
		emit(experiment.Event{Kind: experiment.EventFinish, Stage: "server", Message: "job " + id + " at " + r.client.Address()})
	}
	job, err := r.client.Watch(ctx, id, jobWatcher(emit))
	if errors.Is(err, context.Canceled) && r.sweep != "" {
		return nil, fmt.Errorf("the sweep goes on at the server: repeat this command for its results, or end it with poisonlab jobs cancel %s", r.sweep)
	} else if errors.Is(err, context.Canceled) {
		return nil, fmt.Errorf("the job goes on at the server: see poisonlab jobs watch, get or cancel %s", id)
	} else if err != nil {
		return nil, err
	}
	result, err := resultOf(job)
	if err != nil {
		return nil, err
	}
	if dir != "" {
		if err := r.client.Download(ctx, job, dir); err != nil {
			return nil, err
		}
	}
	return result, files.restore(result, dir)
}

// orderFromServer has the server do the command's work, and writes the folder that comes back.
func (r *runner) orderFromServer(order protocol.Order) (result *experiment.Result, err error) {
	err = runfolder.Replace(r.folder.Dir, func(staging string) error {
		result, err = r.server.order(r.cmd.Context(), order, staging, r.display.show)
		return err
	})
	return result, err
}

// fetchOutcome is run for a batch. The Outcome has what the folder holds, or with
// no dir only the Result.
func (r *labServer) fetchOutcome(ctx context.Context, spec experiment.Spec, dir string, emit func(experiment.Event)) (*experiment.Outcome, error) {
	if dir == "" {
		result, err := r.run(ctx, spec, "", emit)
		if err != nil {
			return nil, err
		}
		return &experiment.Outcome{Result: *result}, nil
	}
	err := runfolder.Replace(dir, func(staging string) error {
		_, err := r.run(ctx, spec, staging, emit)
		return err
	})
	if err != nil {
		return nil, err
	}
	return runfolder.Read(dir)
}

// roomInterval keeps the runs of a batch that wait for room within a student's request rate.
const roomInterval = 2 * time.Second

// whenRoom submits, again and again while the token has its full share of the queue.
func whenRoom[T any](ctx context.Context, warn func(string), submit func() (T, error)) (T, error) {
	for first := true; ; first = false {
		answer, err := submit()
		var refusal *protocol.Error
		if !errors.As(err, &refusal) || refusal.Code != protocol.CodeQueueFull {
			return answer, err
		}
		if first {
			warn("waiting for room: " + refusal.Message)
		}
		select {
		case <-time.After(roomInterval):
		case <-ctx.Done():
			return answer, ctx.Err()
		}
	}
}
