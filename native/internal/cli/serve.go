package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/server"
	"poisonlab/native/internal/site"
	"poisonlab/shared/protocol"
)

const (
	defaultListen = "127.0.0.1:8080"
	// shortestToken is the least that an admin token may have where others can guess at it.
	shortestToken = 16
)

type serveFlags struct {
	*labProcess
	reach             server.Reach
	listen, tokenFile string
	certFile, keyFile string
	uploadMB          uint32
	noLink            bool
}

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the playground, and run jobs for a lab or a class",
		Long: `Serve runs the playground and a lab: people submit jobs from the browser or with
--server, and watch them live. It prints a link that signs you in.

Alone, it keeps its queue in SQLite and runs the jobs itself. With --database, the
jobs go to any number of poisonlab worker processes. Jobs outlive a restart.`,
		Example: `  poisonlab serve
  poisonlab serve --prepare mnist --slots 2
  poisonlab serve --public-url https://example.org/poison/ --state /var/lib/poisonlab`,
		Args: cobra.NoArgs,
	}
	f, flags := new(serveFlags), cmd.Flags()
	flags.StringVar(&f.listen, "listen", defaultListen, "listen on `HOST:PORT`")
	flags.StringVar(&f.tokenFile, "token-file", "", "the `FILE` with the admin token, made if absent (default: token in the state folder)")
	flags.BoolVar(&f.noLink, "no-link", false, "do not print the sign-in link, which holds the admin token")
	flags.StringVar(&f.reach.PublicURL, "public-url", "", "the `URL` that people use, such as a proxy's; sets the base path, and allows its host and origin")
	flags.StringVar(&f.reach.BasePath, "base-path", "", "serve everything under `PATH`")
	flags.StringSliceVar(&f.reach.Hosts, "allow-host", nil, "also answer to the host `NAME`; localhost and IP addresses always work")
	flags.StringSliceVar(&f.reach.Origins, "allow-origin", nil, "let the pages of the site at `URL` use this server")
	flags.StringVar(&f.certFile, "tls-cert", "", "serve HTTPS with the certificate in the PEM `FILE`")
	flags.StringVar(&f.keyFile, "tls-key", "", "the PEM `FILE` with the certificate's key")
	flags.Uint32Var(&f.uploadMB, "max-upload-mb", server.DefaultUploadBytes/1e6, "refuse an upload of more than `N` MB")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	f.labProcess = addLabProcessFlags(cmd, "run `N` jobs at once in this process (default: 1, or 0 with --database)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return f.serve(cmd) }
	return cmd
}

func (f *serveFlags) serve(cmd *cobra.Command) (err error) {
	if err := f.check(cmd); err != nil {
		return err
	}
	if f.database == "" && f.worker.Slots == 0 {
		if cmd.Flags().Changed("slots") {
			return badInput("with --slots 0 no job would run: other workers need --database")
		}
		f.worker.Slots = 1
	}
	if f.uploadMB == 0 {
		return badInput("--max-upload-mb must be 1 or more")
	}
	config := server.Config{Log: f.log, UploadBytes: int64(f.uploadMB) * 1e6}
	if err := f.reach.Apply(&config); err != nil {
		return err
	}
	var certificate *server.Certificate
	if f.certFile != "" {
		certificate, err = server.LoadCertificate(f.certFile, f.keyFile)
		if err != nil {
			return err
		}
	}
	listener, err := listen(f.listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	bound := listener.Addr().(*net.TCPAddr)
	config.AdminToken, err = f.readAdminToken(bound)
	if err != nil {
		return err
	}
	config.Site = site.Handler(config.BasePath)

	return f.run(cmd.Context(), (*jobs.Queue).Host, func(ctx context.Context, queue *jobs.Queue) error {
		config.Queue = queue
		lab, err := server.New(ctx, config)
		if err != nil {
			return err
		}
		f.announce(cmd.OutOrStdout(), server.LocalAddress(bound, certificate != nil, config.BasePath), config.AdminToken)
		return lab.Serve(ctx, listener, certificate)
	})
}

func listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, badInput("%s is in use: stop the program that has it, or choose another port, as in --listen 127.0.0.1:8081", address)
	case err != nil:
		return nil, badInput("%w: --listen takes an address of this machine, such as %s", err, defaultListen)
	}
	return listener, nil
}

func (f *serveFlags) readAdminToken(bound *net.TCPAddr) (string, error) {
	f.tokenFile = cmp.Or(f.tokenFile, filepath.Join(f.folder, tokenFileName))
	token, err := adminToken(f.tokenFile)
	if err != nil || bound.IP.IsLoopback() {
		return token, err
	}
	if len(token) < shortestToken {
		return "", badInput("the token in %s is too short for a server that others can reach: delete the file to get a new one", f.tokenFile)
	}
	if f.certFile == "" && !strings.HasPrefix(f.reach.PublicURL, "https:") {
		f.log.Warn("other machines can reach this server, and tokens travel to it unencrypted: use --tls-cert or a proxy", "listen", f.listen)
	}
	return token, nil
}

// announce tells the log, the other commands and the user where the server is.
func (f *serveFlags) announce(w io.Writer, local, token string) {
	public := strings.TrimSuffix(cmp.Or(f.reach.PublicURL, local), "/") + "/"
	for name, address := range map[string]string{addressFileName: local, linkFileName: public} {
		if err := atomicfile.WriteBytes(filepath.Join(f.folder, name), fmt.Appendln(nil, address)); err != nil {
			f.log.Warn("cannot record the server's address", "error", err)
		}
	}
	f.log.Info("listening", "address", local, "state", f.folder, "version", version)
	if f.worker.Slots == 0 {
		f.log.Info("this process runs no jobs: start poisonlab worker with the same --database and --state, or add --slots 1")
	}
	// systemd sets JOURNAL_STREAM when standard output is the log.
	signIn := "its token is in " + f.tokenFile
	if !f.noLink && (os.Getenv("JOURNAL_STREAM") == "" || screenOf(w).terminal) {
		signIn = protocol.SignInLink(public, token)
	}
	fmt.Fprintf(w, "\n  Playground  %s\n  Lab         %s\n\n", public, signIn)
}
