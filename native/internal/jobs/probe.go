package jobs

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"poisonlab/native/internal/datastore"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// probe reads an upload in a process of its own, to learn whether it fits in
// memory. An archive, a sparse file or a picture may grow hundreds of times over,
// and Go can limit the memory only of a whole process.
type probe struct {
	// One of Data, Weights and Rows is set, with paths.
	Data    *experiment.Spec
	Weights string
	Rows    string
	// Like says how to read Rows.
	Like *dataset.Table
	// Head reads only the first rows of Data.
	Head        bool
	MemoryBytes int64
}

const (
	// probeVariable tells AnswerProbe that its process is a probe's.
	probeVariable = "POISONLAB_UPLOAD_PROBE"
	// exitTooLarge is not one of the statuses with which Go's runtime exits.
	exitTooLarge = 9
)

// answersProbes keeps a program that would not answer from starting itself over and over.
var answersProbes bool

// AnswerProbe must come first in any program that hosts a lab, which starts itself again
// to read uploads. In such a process it does that, and exits.
func AnswerProbe() {
	answersProbes = true
	if os.Getenv(probeVariable) == "" {
		return
	}
	var p probe
	if err := json.NewDecoder(os.Stdin).Decode(&p); err != nil {
		panic(err)
	}
	p.read()
	os.Exit(0)
}

// run passes a file that is merely wrong: the real reading will say how.
func (p probe) run(ctx context.Context) error {
	if !answersProbes {
		return errors.New("this program cannot hold an upload to a memory limit: its main must call jobs.AnswerProbe")
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	request, err := json.Marshal(p)
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, program)
	cmd.Env = append(os.Environ(), probeVariable+"=1")
	cmd.Stdin = bytes.NewReader(request)
	output, err := cmd.CombinedOutput()
	switch exit, exited := errors.AsType[*exec.ExitError](err); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case exited && exit.ExitCode() == exitTooLarge:
		return Refuse(protocol.CodeOverLimit, "reading %s takes more than the %s of memory that this token allows: upload a smaller file",
			p.files(), FormatBytes(p.MemoryBytes))
	default:
		return fmt.Errorf("the first reading of %s: %w\n%.4000s", p.files(), err, output)
	}
}

func (p probe) files() string {
	switch {
	case p.Data == nil:
		return filepath.Base(cmp.Or(p.Weights, p.Rows))
	case p.Data.Test == "":
		return filepath.Base(p.Data.Data)
	default:
		return filepath.Base(p.Data.Data) + " and " + filepath.Base(p.Data.Test)
	}
}

// read ends the process as soon as its heap is over the limit. The heap counts a
// large array when it is made, before the system has given it any memory.
func (p probe) read() {
	debug.SetMemoryLimit(p.MemoryBytes / 4 * 3) // so that garbage goes before it can count
	check := func() {
		heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		metrics.Read(heap)
		if heap[0].Value.Uint64() > uint64(p.MemoryBytes) {
			os.Exit(exitTooLarge)
		}
	}
	go func() {
		for range time.Tick(time.Millisecond) {
			check()
		}
	}()
	var content any
	switch store := (datastore.Store{Offline: true}); {
	case p.Rows != "":
		content, _ = datastore.ReadLike(p.Rows, p.Like)
	case p.Head:
		_, content, _ = store.Head(context.Background(), *p.Data, previewRows)
	case p.Data != nil:
		content, _ = store.LoadData(context.Background(), *p.Data)
	default:
		content, _ = store.LoadWeights(context.Background(), p.Weights)
	}
	check()
	runtime.KeepAlive(content)
}
