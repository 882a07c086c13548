package cli

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"poisonlab/native/internal/client"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// serverFlags say how to reach a lab server.
type serverFlags struct{ server, tokenFile, caFile string }

func (f *serverFlags) addFlags(flags *pflag.FlagSet, serverHelp string) {
	flags.StringVar(&f.server, "server", "", serverHelp)
	flags.StringVar(&f.tokenFile, "token-file", "", "the `FILE` with your token for the server (default: $POISONLAB_TOKEN)")
	flags.StringVar(&f.caFile, "ca-file", "", "trust the server's certificate if the one in the PEM `FILE` signed it")
}

// connect takes the token from the link, the file or the environment. The admin
// token in the default state folder is sent only to the server that it belongs to.
func (f *serverFlags) connect() (*client.Client, error) {
	own := new(labState)
	ownAddress := ""
	if own.resolve() == nil {
		ownAddress = own.read(addressFileName)
	}
	address, token := protocol.SplitLink(cmp.Or(f.server, os.Getenv("POISONLAB_SERVER"), ownAddress, "http://"+defaultListen))
	var err error
	if token == "" && f.tokenFile != "" {
		token, err = readTokenFile(f.tokenFile)
		if err != nil {
			return nil, err
		}
	}
	token = cmp.Or(token, strings.TrimSpace(os.Getenv("POISONLAB_TOKEN")))
	if token == "" && strings.Replace(address, "//localhost:", "//127.0.0.1:", 1) == ownAddress {
		token = own.read(tokenFileName)
	}
	config, err := f.trust()
	if err != nil {
		return nil, err
	}
	c, err := client.New(address, token, config)
	if err != nil {
		return nil, fmt.Errorf("--server: %w", err)
	}
	if !isToken(token) {
		return nil, badInput("%s needs a token: set POISONLAB_TOKEN, or give --token-file, or give your sign-in link as --server", address)
	}
	return c, nil
}

func (f *serverFlags) trust() (*tls.Config, error) {
	if f.caFile == "" {
		return nil, nil
	}
	text, err := os.ReadFile(f.caFile)
	if err != nil {
		return nil, badInput("--ca-file: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		return nil, badInput("%s has no PEM certificate", f.caFile)
	}
	return &tls.Config{RootCAs: roots}, nil
}

// jobWatcher shows a job as the events of a local run, with its waits as a stage.
func jobWatcher(emit func(experiment.Event)) client.Watcher {
	waiting := func(stage experiment.Stage, message string) {
		emit(experiment.Event{Kind: experiment.EventStart, Stage: stage})
		emit(experiment.Event{Kind: experiment.EventProgress, Stage: stage, Message: message})
	}
	told := map[string]bool{} // a resumed job repeats itself
	return client.Watcher{
		Entry: func(entry protocol.Entry) {
			event := entry.Event
			if event == nil {
				return
			}
			if event.Kind == experiment.EventFinish || event.Kind == experiment.EventEstimate {
				key := fmt.Sprint(event.Kind, event.Stage, event.Message)
				if told[key] {
					return
				}
				told[key] = true
			}
			emit(*event)
		},
		Job: func(job protocol.Job) {
			if job.State == protocol.Queued {
				waiting("queue", fmt.Sprintf("number %d in line for a %s worker", job.Position, job.Device))
			}
		},
		Lost: func(cause error) {
			emit(experiment.Event{Kind: experiment.EventWarning, Message: fmt.Sprintf("the connection to the server was lost (%v); the job goes on, and so will this", cause)})
			waiting("server", "reconnecting")
		},
	}
}

// resultOf returns a job's result, or why it has none.
func resultOf(job protocol.Job) (*experiment.Result, error) {
	switch {
	case job.Result != nil:
		return job.Result, nil
	case job.Error != nil:
		return nil, fmt.Errorf("job %s failed: %w", job.ID, job.Error)
	case job.State == protocol.Cancelled:
		return nil, fmt.Errorf("job %s was cancelled", job.ID)
	default:
		return nil, fmt.Errorf("job %s is %s: wait for it with poisonlab jobs watch %[1]s", job.ID, job.State)
	}
}
