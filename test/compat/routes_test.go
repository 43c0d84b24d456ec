package compat

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/demo/lab"
)

// routeInSource fits both http.MethodGet, "/path" and "GET /path".
var routeInSource = regexp.MustCompile(`http\.Method(\w+), (?:path: )?"(/[^"]*)"|"(GET|POST|PUT|PATCH|DELETE) (/[^"]*)"`)

type route struct{ method, path string }

type listener struct{ network, address string }

// web is at the default address, which is a promise too.
var web = listener{network: "tcp", address: "127.0.0.1:9802"}

type answer struct {
	status      int
	contentType string
	body        []byte
}

func (a answer) isServed() bool {
	return a.status != http.StatusNotFound && a.status != http.StatusMethodNotAllowed
}

func (r *rig) routes() (routes []route) {
	r.Helper()
	for _, l := range r.load(r.release, "./cmd/bridged").own {
		for _, name := range l.GoFiles {
			source := try(os.ReadFile(filepath.Join(l.Dir, name))).In(r)
			for _, match := range routeInSource.FindAllStringSubmatch(string(source), -1) {
				routes = append(routes, route{method: strings.ToUpper(match[1] + match[3]), path: match[2] + match[4]})
			}
		}
	}
	return routes
}

// request asks the near bridge from inside its box.
func (s scene) request(at listener, to route) answer {
	s.Helper()
	dial := func(context.Context, string, string) (conn net.Conn, err error) {
		err = s.near.Box.Do(func() (err error) {
			conn, err = net.Dial(at.network, at.address)
			return err
		})
		return conn, err
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: dial}, Timeout: lab.Patience}
	response, err := client.Do(try(http.NewRequestWithContext(s.Context(), to.method, "http://"+web.address+to.path, nil)).In(s))
	s.OK(err)
	defer response.Body.Close()
	got := answer{status: response.StatusCode, contentType: response.Header.Get("Content-Type")}
	if strings.Contains(to.path, "/follow") && got.isServed() { // it has no end
		s.OK(json.NewDecoder(response.Body).Decode((*json.RawMessage)(&got.body)))
	} else {
		got.body = try(io.ReadAll(response.Body)).In(s)
	}
	return got
}

// served asks for each route without a body. Where one is needed, the refusal is the answer.
func (s scene) served(at listener, routes []route, reader keyReader) facts {
	s.Helper()
	found := facts{}
	for _, to := range routes {
		// The map has paths only when it is asked for some. No other route minds.
		got := s.request(at, route{method: to.method, path: to.path + "?to=" + s.far.ID.String()})
		if !got.isServed() {
			continue
		}
		name := to.method + " " + to.path
		found[name] = fmt.Sprint("status ", got.status)
		if strings.HasPrefix(got.contentType, "application/json") {
			found[name+" as application/json"] = anything
		}
		if strings.HasPrefix(string(got.body), "{") {
			for key, kind := range reader.keys(got.body) {
				found[name+" "+key] = kind
			}
		}
	}
	return found
}

func (s scene) socket() listener { return listener{network: "unix", address: s.near.Daemon.Socket} }

func TestRoutes(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	routes := r.routes()
	reader := r.keyReader()
	release := newScene(t, r.release)
	today := newScene(t, r.today)
	onWeb := release.served(web, routes, reader)
	onSocket := release.served(release.socket(), routes, reader)
	r.keeps("the web listener", onWeb, today.served(web, routes, reader))
	r.keeps("the control socket", onSocket, today.served(today.socket(), routes, reader))
	for _, to := range routes {
		if name := to.method + " " + to.path; onWeb[name] == "" && onSocket[name] == "" {
			t.Errorf("%s is in the release's source, but its daemon does not serve it", name)
		}
	}
}
