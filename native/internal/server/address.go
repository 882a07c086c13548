package server

import (
	"fmt"
	"net"
	"net/url"
	"path"
	"regexp"
	"strings"

	"poisonlab/shared/experiment"
)

// Reach is how people get to a server, as its flags say it.
type Reach struct {
	// PublicURL is the address that people use, if that is a proxy's. Its host and
	// origin are allowed, and its path is the default base path.
	PublicURL      string
	BasePath       string
	Hosts, Origins []string
}

var isBasePath = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*/$`).MatchString

// Apply checks r, and sets a Config's base path, hosts and origins from it.
func (r Reach) Apply(config *Config) error {
	base := "/" + strings.Trim(r.BasePath, "/")
	if r.PublicURL != "" {
		public, err := parseAddress("--public-url", r.PublicURL)
		if err != nil {
			return err
		}
		publicBase := "/" + strings.Trim(public.Path, "/")
		if r.BasePath != "" && base != publicBase {
			return badFlag("--base-path %s is not the path of --public-url: leave it out, and have the proxy pass paths on unchanged", r.BasePath)
		}
		base = publicBase
		config.Hosts = append(config.Hosts, public.Hostname())
		config.Origins = append(config.Origins, originOf(public))
	}
	config.BasePath = strings.TrimSuffix(base, "/") + "/"
	if !isBasePath(config.BasePath) {
		return badFlag("%q cannot be a base path: use letters, digits and hyphens, as in /poison-lab/", base)
	}
	for _, host := range r.Hosts {
		parsed, err := url.Parse("//" + strings.ToLower(host))
		if err != nil || parsed.Hostname() == "" || parsed.Host != strings.ToLower(host) || strings.Contains(host, "*") {
			return badFlag("--allow-host takes a name such as lab.example.org, not %q", host)
		}
		config.Hosts = append(config.Hosts, parsed.Hostname())
	}
	for _, origin := range r.Origins {
		parsed, err := parseAddress("--allow-origin", origin)
		if err != nil {
			return err
		}
		config.Origins = append(config.Origins, originOf(parsed))
	}
	return nil
}

func parseAddress(flag, text string) (*url.URL, error) {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.Scheme != "http" && address.Scheme != "https" ||
		address.User != nil || strings.ContainsAny(text, "?#*") {
		return nil, badFlag("%s takes an address such as https://lab.example.org, not %q", flag, text)
	}
	address.Host = strings.ToLower(address.Host)
	return address, nil
}

// originOf writes an origin as browsers do, without a default port.
func originOf(address *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[address.Scheme]
	return address.Scheme + "://" + strings.TrimSuffix(address.Host, defaultPort)
}

// LocalAddress returns the address by which this machine reaches a listener.
func LocalAddress(listener *net.TCPAddr, secure bool, basePath string) string {
	host := listener.IP
	if host.IsUnspecified() {
		host = net.IPv4(127, 0, 0, 1)
	}
	address := url.URL{Scheme: "http", Host: (&net.TCPAddr{IP: host, Port: listener.Port}).String(), Path: path.Clean(basePath)}
	if secure {
		address.Scheme = "https"
	}
	return strings.TrimSuffix(address.String(), "/") + "/"
}

func badFlag(format string, args ...any) error {
	return experiment.BadInput(fmt.Errorf(format, args...))
}
