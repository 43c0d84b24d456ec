package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"bridged/internal/api"
	"bridged/internal/api/render"
)

func TestANameForgesNoLineOfTheStatus(t *testing.T) {
	const name = "box\x1b[2J\u009b\nHealth: fine"
	show := func(asJSON bool) string {
		var out strings.Builder
		cmd := &cobra.Command{}
		cmd.SetOut(&out)
		status := api.Status{Name: name, PortsDown: []string{name}, Notes: []api.Note{{Problem: name, Cure: name}}}
		if err := emit(&globals{json: asJSON}, cmd, status, render.Status); err != nil || strings.ContainsAny(out.String(), "\x1b\u009b") {
			t.Errorf("got %q, %v", out.String(), err)
		}
		return out.String()
	}
	if text := show(false); strings.Count(text, `box\x1b[2J\u009b\nHealth: fine`) != 4 {
		t.Errorf("got %q", text)
	}
	var decoded struct{ Name string }
	if err := json.Unmarshal([]byte(show(true)), &decoded); err != nil || decoded.Name != name {
		t.Errorf("JSON has %q, %v", decoded.Name, err)
	}
}
