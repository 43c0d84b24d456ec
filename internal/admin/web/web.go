// Package web serves the read-only pages of the metrics listener.
package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"sync"

	"bridged/internal/admin/metrics"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

//go:embed page
var files embed.FS

// Source is the running bridge.
type Source struct {
	Healthy  func() bool
	Snapshot func() (api.Snapshot, error)
	Topology func() (api.Topology, error)
	Settings func() *config.Settings
	// Address is the listener's, as the settings give it.
	Address string
}

type view struct {
	Status   api.Status   `json:"status"`
	Ports    []api.Port   `json:"ports"`
	Topology api.Topology `json:"topology"`
	// Paths has, for each PCP, positions in the topology's links.
	Paths [][]int `json:"paths"`
}

type site struct {
	Source
	// planning lets one request at a time use a core.
	planning sync.Mutex
}

// Handler serves the metrics, the health checks and the live map.
func Handler(source Source) http.Handler {
	s, mux := &site{Source: source}, http.NewServeMux()
	mux.Handle("GET /metrics", metrics.Handler(source.Snapshot))
	mux.HandleFunc("GET /healthz", probe(s.health))
	mux.HandleFunc("GET /readyz", probe(s.readiness))
	mux.HandleFunc("GET /map.json", s.serveView)
	page, _ := fs.Sub(files, "page") // it fails only for a malformed name
	mux.Handle("GET /", http.FileServerFS(page))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if !admitsHost(source.Address, r) {
			http.Error(w, "this listener is on the loopback; ask for it as localhost or 127.0.0.1", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n") // the client may have gone
	}
}

func (s *site) health() error {
	if !s.Healthy() {
		return errors.New("the control plane has stalled")
	}
	return nil
}

func (s *site) readiness() error {
	if err := s.health(); err != nil {
		return err
	}
	snapshot, err := s.Snapshot()
	if err == nil && !slices.ContainsFunc(snapshot.Ports, func(p api.Port) bool { return p.State == api.StateForwarding }) {
		return errors.New("no port is forwarding")
	}
	return err
}

func (s *site) serveView(w http.ResponseWriter, r *http.Request) {
	snapshot, snapshotErr := s.Snapshot()
	island, islandErr := s.Topology()
	if err := errors.Join(snapshotErr, islandErr); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	v := view{Status: snapshot.Status, Ports: snapshot.Ports, Topology: island}
	if to, err := ether.ParseAddr(r.URL.Query().Get("to")); err == nil {
		v.Paths = s.paths(r.Context(), island, to)
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v) // the client may have gone
}

// paths plans them from the link state, since a page that anyone can open must not send probes.
func (s *site) paths(ctx context.Context, island api.Topology, to ether.Addr) (byPCP [][]int) {
	var g topology.Graph
	for _, b := range island.Bridges {
		// The island's root need not have the best priority, if the tree's root is beyond it.
		bridge := topology.Bridge{Name: b.ID.String(), ID: b.ID, Priority: max(b.Priority, 1)}
		if b.ID == island.Root {
			bridge.Priority = 0
		}
		added := g.Add(bridge.Name)
		g.Bridges[added] = bridge
	}
	for _, l := range island.Links {
		g.Links = append(g.Links, topology.Link{A: g.Add(l.A.ID.String()), B: g.Add(l.B.ID.String()), Cost: l.Cost, Bias: l.Bias, Backup: l.Backup, Flapping: l.Flapping})
	}
	from, hasFrom := g.Find(island.Self.String())
	target, hasTarget := g.Find(to.String())
	if !hasFrom || !hasTarget || slices.Max(g.Components()) != 0 {
		return nil
	}
	s.planning.Lock()
	defer s.planning.Unlock()
	settings := *s.Settings()
	settings.PathSets = 1
	network, err := plan.New(ctx, &g, &settings)
	for pcp := ether.PCP(0); err == nil && pcp < ether.Priorities; pcp++ {
		byPCP = append(byPCP, append([]int{}, network.Path(from, target, pcp)...))
	}
	return byPCP
}
