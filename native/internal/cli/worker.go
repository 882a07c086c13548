package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/devices"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/memory"
)

func newWorkerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Run a lab server's jobs on this machine",
		Long: `Worker takes jobs from a lab's PostgreSQL database until it is stopped. Start any
number, on any machines that have the server's state folder mounted.

When a worker is stopped, its jobs save their progress and go to the others. When
one dies, they go on from their last checkpoints.`,
		Example: `  poisonlab worker --database postgres://lab@db.example.org/poisonlab --state /mnt/poisonlab
  poisonlab-cuda worker --database postgres:///poisonlab --state /mnt/poisonlab --device cuda:1`,
		Args: cobra.NoArgs,
	}
	p := addLabProcessFlags(cmd, "run `N` jobs at once (default 1)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("slots") {
			p.worker.Slots = 1
		}
		if err := p.check(cmd); err != nil {
			return err
		}
		if p.database == "" {
			return badInput("a worker needs the server's --database: without PostgreSQL, poisonlab serve runs the jobs itself")
		}
		if p.worker.Slots == 0 {
			return badInput("--slots must be 1 or more")
		}
		return p.run(cmd.Context(), (*jobs.Queue).Join, func(ctx context.Context, _ *jobs.Queue) error {
			<-ctx.Done()
			return nil
		})
	}
	return cmd
}

// mostSlots only catches a slip of the hand.
const mostSlots = 1000

// labProcess is what serve and worker share: the queue, the log and a worker.
type labProcess struct {
	labState
	worker              jobs.WorkerConfig
	lease               time.Duration
	memoryMB            uint32
	dataDir             string
	prepare             []string
	logFormat, logLevel string

	log *slog.Logger // set by check
}

func addLabProcessFlags(cmd *cobra.Command, slotsHelp string) *labProcess {
	p, flags := new(labProcess), cmd.Flags()
	flags.SortFlags = false
	p.addFlags(flags)
	flags.StringVar(&p.dataDir, "data-dir", "", "look first in `DIR` for a named data set's files")
	flags.StringSliceVar(&p.prepare, "prepare", nil, "fetch the data sets `A,B` if they are not at hand")
	flags.StringVar(&p.worker.Device, "device", "auto", "compute on `DEVICE`: auto, cpu, cuda or cuda:N")
	flags.IntVar(&p.worker.Slots, "slots", 0, slotsHelp)
	flags.Uint32Var(&p.memoryMB, "job-memory-mb", 0, "refuse a job that needs more than `N` MB (default: a slot's share of the free memory)")
	flags.DurationVar(&p.worker.Slice, "slice", jobs.DefaultSlice, "how long a job runs before it may have to give way to a shorter one")
	flags.DurationVar(&p.lease, "lease", jobs.DefaultLease, "how long a silent worker keeps its jobs")
	flags.StringVar(&p.worker.Name, "worker-name", "", "the worker's `NAME` in logs and lists (default: the host's name and the process ID)")
	flags.StringVar(&p.logFormat, "log-format", "text", "write the log as `FORMAT`: text or json")
	flags.StringVar(&p.logLevel, "log-level", "info", "log from `LEVEL` up: debug (every request), info, warn or error")
	_ = cmd.MarkFlagDirname("state")
	_ = cmd.MarkFlagDirname("data-dir")
	return p
}

func (p *labProcess) check(cmd *cobra.Command) error {
	var level slog.Level
	if err := level.UnmarshalText([]byte(p.logLevel)); err != nil {
		return badInput("--log-level cannot be %q: choose debug, info, warn or error", p.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); p.logFormat {
	case "text":
		p.log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
	case "json":
		p.log = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	default:
		return badInput("--log-format cannot be %q: choose text or json", p.logFormat)
	}
	if p.worker.Slots < 0 || p.worker.Slots > mostSlots {
		return badInput("--slots cannot be %d: choose up to %d", p.worker.Slots, mostSlots)
	}
	if p.lease < time.Second || p.worker.Slice <= 0 {
		return badInput("--lease must be 1s or more, and --slice above 0")
	}
	if err := checkDataDir(p.dataDir); err != nil {
		return err
	}
	for _, name := range p.prepare {
		if !slices.ContainsFunc(datastore.Store{Offline: true}.List(cmd.Context()), func(set datastore.Set) bool { return set.Name == name }) {
			return badInput("--prepare cannot fetch %q: see poisonlab data list", name)
		}
	}
	return p.resolve()
}

// run opens the lab, starts its upkeep and its worker, and stops them once body returns.
func (p *labProcess) run(ctx context.Context, enter func(*jobs.Queue, context.Context) error, body func(context.Context, *jobs.Queue) error) (err error) {
	library := jobs.NewLibrary(p.dataDir)
	queue, err := p.open(ctx, jobs.Config{Log: p.log, Library: library, OpenDevice: devices.Open, Lease: p.lease})
	if err != nil {
		return err
	}
	defer queue.Close()
	if err := enter(queue, ctx); err != nil {
		return err
	}
	var background sync.WaitGroup
	var breakdown error
	defer func() {
		background.Wait()
		err = errors.Join(err, breakdown)
	}()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	for _, name := range p.prepare {
		library.Prepare(ctx, name, p.log)
	}
	if p.worker.Slots > 0 {
		worker, err := queue.Work(ctx, p.workerConfig())
		if err != nil {
			return err
		}
		background.Go(func() {
			breakdown = worker.Wait(ctx)
			cancel()
			worker.Stop()
		})
	}
	background.Go(func() { queue.Keep(ctx) })
	return body(ctx, queue)
}

func (p *labProcess) workerConfig() jobs.WorkerConfig {
	config := p.worker
	config.Models = openModelCache()
	if config.Device == "auto" || config.Device == "" {
		config.Device = "cpu"
		if devices.HasCUDA {
			config.Device = "cuda"
		}
	}
	config.MemoryBytes = int64(p.memoryMB) * 1e6
	if p.memoryMB == 0 {
		// A fifth is left for the process itself and the data sets that it keeps.
		config.MemoryBytes = memory.Available() / 5 * 4 / int64(config.Slots)
	}
	if config.Name == "" {
		host, _ := os.Hostname()
		host, _, _ = strings.Cut(host, ".")
		config.Name = fmt.Sprintf("%s-%d", host, os.Getpid())
	}
	return config
}
