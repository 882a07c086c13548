package client

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/net/proxy"

	"poisonlab/shared/protocol"
)

// lastingError is a failure that trying again cannot mend.
type lastingError struct{ error }

func (e lastingError) Unwrap() error { return e.error }

// dial opens the websocket. If that fails again and again while the server answers
// plain requests, something in between stops it, and waiting will not help.
func (c *Client) dial(ctx context.Context) (*websocket.Conn, error) {
	// The server may come back between a dial and the question, but hardly twice.
	const mostTries = 3
	for try := 1; ; try++ {
		conn, err := c.dialOnce(ctx)
		if err == nil || errors.As(err, new(lastingError)) || errors.As(err, new(*protocol.Error)) {
			return conn, err
		}
		if _, down := c.Me(ctx); down != nil {
			return nil, down
		}
		if try == mostTries {
			return nil, lastingError{fmt.Errorf("%s answers requests, but its websocket does not open: %w", c.route(), err)}
		}
	}
}

func (c *Client) dialOnce(ctx context.Context) (*websocket.Conn, error) {
	dialer := websocket.Dialer{NetDialContext: c.tunnel, HandshakeTimeout: silence, TLSClientConfig: c.tls, Subprotocols: []string{protocol.Subprotocol}}
	address := "ws" + strings.TrimPrefix(c.address, "http") + protocol.Prefix + "ws"
	conn, response, err := dialer.DialContext(ctx, address, http.Header{"Authorization": {"Bearer " + c.token}})
	if err == nil || response == nil {
		return conn, err
	}
	if refusal := c.refusal(response); errors.As(refusal, new(*protocol.Error)) {
		return nil, refusal
	}
	return nil, fmt.Errorf("the answer was %q; a proxy must pass on the Upgrade header", response.Status)
}

// proxy returns nil if the server is reached directly.
func (c *Client) proxy() (*url.URL, error) {
	request, err := http.NewRequest(http.MethodGet, c.address, http.NoBody) //nolint:noctx // it is never sent
	if err != nil {
		return nil, err
	}
	return c.Proxy(request)
}

// route names the server and any proxy, without the proxy's password.
func (c *Client) route() string {
	if via, _ := c.proxy(); via != nil {
		return fmt.Sprintf("%s (through the proxy %s://%s)", c.address, via.Scheme, via.Host)
	}
	return c.address
}

// tunnel connects to address through any proxy that net/http would take. The
// websocket library knows fewer kinds.
func (c *Client) tunnel(ctx context.Context, network, address string) (net.Conn, error) {
	via, err := c.proxy()
	direct := new(net.Dialer)
	switch {
	case err != nil:
		return nil, err
	case via == nil:
		return direct.DialContext(ctx, network, address)
	case via.Scheme == "http", via.Scheme == "https":
		return c.connectThrough(ctx, via, address)
	}
	socks, err := proxy.FromURL(via, direct)
	if err != nil {
		return nil, err
	}
	return socks.(proxy.ContextDialer).DialContext(ctx, network, address)
}

// connectThrough asks an HTTP proxy for a tunnel (RFC 9110, section 9.3.6).
func (c *Client) connectThrough(ctx context.Context, via *url.URL, address string) (net.Conn, error) {
	var dialer proxy.ContextDialer = new(net.Dialer)
	if via.Scheme == "https" {
		dialer = &tls.Dialer{Config: c.tls}
	}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(via.Hostname(), cmp.Or(via.Port(), via.Scheme)))
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if err := requestTunnel(conn, via, address); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func requestTunnel(conn net.Conn, via *url.URL, address string) error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if via.User != nil {
		password, _ := via.User.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(via.User.Username()+":"+password)))
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	// The server says nothing until it is asked, so the buffer takes none of its bytes.
	response, err := http.ReadResponse(bufio.NewReader(conn), request) //nolint:bodyclose // the body is the tunnel
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("the proxy answered %q to CONNECT %s; have it allow that, or list the server in NO_PROXY", response.Status, address)
	}
	return err
}
