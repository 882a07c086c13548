package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"
)

// shutdownGrace is how long a stopping server lets downloads and uploads run on.
const shutdownGrace = 5 * time.Second

// Serve answers on listener until ctx ends, and then closes s. certificate may be nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener, certificate *Certificate) error {
	defer s.Close()
	web := &http.Server{
		Handler: s, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		// The read timeout is for a body that nobody wants; exchange.body extends it.
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: patience, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
	}
	ended := make(chan error, 1)
	go func() {
		if certificate == nil {
			ended <- web.Serve(listener)
			return
		}
		web.TLSConfig = &tls.Config{GetCertificate: certificate.current}
		ended <- web.ServeTLS(listener, "", "")
	}()
	select {
	case err := <-ended:
		return errors.Join(err, web.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if web.Shutdown(grace) != nil {
		web.Close()
	}
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Certificate is a TLS certificate that is read again when its file is renewed.
type Certificate struct {
	certFile, keyFile string

	mu       sync.Mutex
	loaded   *tls.Certificate
	modified time.Time
}

// LoadCertificate reads a certificate and its key from PEM files.
func LoadCertificate(certFile, keyFile string) (*Certificate, error) {
	c := &Certificate{certFile: certFile, keyFile: keyFile}
	if _, err := c.current(nil); err != nil {
		return nil, badFlag("cannot use --tls-cert and --tls-key: %w", err)
	}
	return c, nil
}

// current keeps the old pair while a renewal has replaced only one of the files.
func (c *Certificate) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	info, err := os.Stat(c.certFile)
	if err == nil && (c.loaded == nil || !info.ModTime().Equal(c.modified)) {
		var pair tls.Certificate
		pair, err = tls.LoadX509KeyPair(c.certFile, c.keyFile)
		if err == nil {
			c.loaded, c.modified = &pair, info.ModTime()
		}
	}
	if c.loaded == nil {
		return nil, err
	}
	return c.loaded, nil
}
