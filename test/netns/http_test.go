package netns

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"

	"bridged/internal/demo/lab"
)

const metricsURL = "http://127.0.0.1:9802"

func dialerIn(box *lab.Namespace) func(context.Context, string, string) (net.Conn, error) {
	return func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = box.Do(func() (err error) { conn, err = net.Dial(network, address); return err })
		return conn, err
	}
}

// request talks HTTP from inside a box. The status is 0 if nothing answers.
func (r *rig) request(box *lab.Namespace, method, url, content string) (status int, body string) {
	r.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: dialerIn(box)}, Timeout: 4 * lab.Patience}
	response, err := client.Do(try(http.NewRequestWithContext(r.Context(), method, url, strings.NewReader(content))).In(r))
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(try(io.ReadAll(response.Body)).In(r))
}

func (r *rig) fetch(box *lab.Namespace, path string) (status int, body string) {
	r.Helper()
	return r.request(box, http.MethodGet, metricsURL+path, "")
}

func (r *rig) valueIn(page, series string) (value float64) {
	r.Helper()
	_, rest, _ := strings.Cut(page, "\n"+series+" ")
	try(fmt.Sscan(rest, &value)).In(r)
	return value
}

func (r *rig) goroutines(box *lab.Namespace) float64 {
	r.Helper()
	_, page := r.fetch(box, "/metrics")
	return r.valueIn(page, "bridged_go_goroutines")
}

// usualGoroutines is the top of an idle daemon's count, which varies by five from scrape to scrape.
func (r *rig) usualGoroutines(box *lab.Namespace) (most float64) {
	r.Helper()
	for range 20 {
		most = max(most, r.goroutines(box))
	}
	return most
}
