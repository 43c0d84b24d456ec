package metrics

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"testing"

	"bridged/internal/api"
)

// raised returns the series of uplinks, gateways and backup links that are not zero.
func raised(t *testing.T, snapshot api.Snapshot) []string {
	page := httptest.NewRecorder()
	Handler(func() (api.Snapshot, error) { return snapshot, nil }).ServeHTTP(page, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil))
	return regexp.MustCompile(`(?m)^bridged_(is_gateway|outer_path_cost|port_uplink|port_backup).* [1-9]\d*$`).FindAllString(page.Body.String(), -1)
}

func TestABoxExportsOnlyItsOwnUplinks(t *testing.T) {
	// The gateway has the same name, as boxes from one image do.
	snapshot := api.Snapshot{
		Status: api.Status{Name: "box", ID: 2, Gateway: "box", RootCost: 120, OuterCost: 100, Uplinks: []api.Uplink{
			{Bridge: "box", ID: 1, Port: "up0", State: api.UplinkOpen},
			{Bridge: "box", ID: 2, Port: "up0", State: api.UplinkWaiting},
		}},
		Ports: []api.Port{{Name: "eth1"}, {Name: "up0", Uplink: api.UplinkWaiting}, {Name: "vx0", Backup: true}},
	}
	want := []string{
		`bridged_outer_path_cost 100`,
		`bridged_port_backup_link{port="vx0"} 1`,
		`bridged_port_uplink_state{port="up0",state="waiting"} 1`,
	}
	if got := raised(t, snapshot); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	snapshot.Status.RootCost = snapshot.Status.OuterCost
	if got := raised(t, snapshot); !slices.Contains(got, "bridged_is_gateway 1") {
		t.Errorf("the gateway has %q", got)
	}
}
