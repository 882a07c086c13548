// Package client talks to a lab server.
package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Client is safe for concurrent use. A server's refusal is a *protocol.Error.
type Client struct {
	address, token string
	http           *http.Client
	tls            *tls.Config

	// Patience is how long Watch tries to reach a server that has gone away.
	Patience time.Duration
	// Proxy serves both the requests and the websocket. The default follows the environment.
	Proxy func(*http.Request) (*url.URL, error)
}

// New returns a client for the server at address, which may have a base path.
// config may be nil.
func New(address, token string, config *tls.Config) (*Client, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.User != nil || parsed.RawQuery != "" {
		return nil, experiment.BadInput(errors.New("that is not a server's address: write one such as http://127.0.0.1:8080, or a sign-in link"))
	}
	c := &Client{
		address: strings.TrimSuffix(parsed.String(), "/") + "/", token: token, tls: config,
		Patience: 10 * time.Minute, Proxy: http.ProxyFromEnvironment,
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = config.Clone()
	transport.Proxy = func(r *http.Request) (*url.URL, error) { return c.Proxy(r) }
	// The API has no redirects, and following one could take the token elsewhere.
	c.http = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return c, nil
}

// Address returns the server's address, which ends in a slash.
func (c *Client) Address() string { return c.address }

// Close ends the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// send makes a request, again if the server says to slow down. It returns only
// a response that succeeded.
func (c *Client) send(ctx context.Context, method, route string, body *io.SectionReader) (*http.Response, error) {
	const mostTries, largeBody = 30, 1 << 20
	for try := 1; ; try++ {
		request, err := http.NewRequestWithContext(ctx, method, c.address+protocol.Prefix+route, http.NoBody)
		if err != nil {
			return nil, err
		}
		if body != nil && body.Size() > 0 {
			request.Body = io.NopCloser(io.NewSectionReader(body, 0, body.Size()))
			request.ContentLength = body.Size()
			if body.Size() > largeBody {
				request.Header.Set("Expect", "100-continue") // so that a refusal comes before the upload
			}
		}
		request.Header.Set("Authorization", "Bearer "+c.token)
		response, err := c.http.Do(request)
		if err != nil {
			return nil, c.unreachable(ctx, err)
		}
		if response.StatusCode < http.StatusMultipleChoices {
			return response, nil
		}
		if err := c.refusal(response); !hasCode(err, protocol.CodeRateLimited) || try == mostTries {
			return nil, err
		}
		if err := sleep(ctx, time.Second); err != nil {
			return nil, err
		}
	}
}

func (c *Client) unreachable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	var request *url.Error
	if errors.As(err, &request) {
		err = request.Err
	}
	var untrusted *tls.CertificateVerificationError
	if errors.As(err, &untrusted) {
		return lastingError{fmt.Errorf("cannot trust %s: %w; if it signs its own certificate, give that with --ca-file", c.route(), err)}
	}
	return fmt.Errorf("cannot reach %s: %w; check the address, and that poisonlab serve is running", c.route(), err)
}

// refusal reads and closes a response that failed.
func (c *Client) refusal(response *http.Response) error {
	defer response.Body.Close()
	var refusal protocol.Error
	if json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&refusal) == nil && refusal.Code != "" {
		return &refusal
	}
	if response.StatusCode == http.StatusRequestEntityTooLarge {
		return &protocol.Error{Code: protocol.CodeTooLarge, Message: "a proxy in front of " + c.address + " refused the request as too large"}
	}
	return fmt.Errorf("%s answered %q, and not as a lab server does: check the address and its path", c.address, response.Status)
}

func hasCode(err error, code protocol.Code) bool {
	var refusal *protocol.Error
	return errors.As(err, &refusal) && refusal.Code == code
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func receive[T any](ctx context.Context, c *Client, method, route string, body *io.SectionReader) (answer T, err error) {
	response, err := c.send(ctx, method, route, body)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNoContent {
		return answer, nil
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("the answer from %s is not a lab server's (%w): check the address and its path", c.address, err)
	}
	return answer, nil
}

func post[T any](ctx context.Context, c *Client, route string, message any) (answer T, err error) {
	text, err := json.Marshal(message)
	if err != nil {
		return answer, err
	}
	return receive[T](ctx, c, http.MethodPost, route, io.NewSectionReader(bytes.NewReader(text), 0, int64(len(text))))
}
