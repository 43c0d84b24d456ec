package render

import (
	"testing"

	"bridged/internal/api"
)

func TestPartsOfAPageStandApartAndEmptyOnesAreLeftOut(t *testing.T) {
	setting := api.Setting{Key: "pvid", Value: "10", Source: api.SourceFile, From: "a.toml:3"}
	for _, c := range []struct{ got, want string }{
		{Shortcuts(api.Shortcuts{}), "No shortcut has been overheard.\n\nNo link is suspended.\n"},
		{Neighbors(api.Neighbors{}), "No other daemon is heard.\n"},
		{Found(api.Found{}), ""},
		{Found(api.Found{Remarks: []string{"a", "b"}}), "\nNote: a.\nNote: b.\n"},
		{Changes(api.Reloaded{}), "Nothing has changed.\n"},
		{
			Changes(api.Reloaded{Added: []string{"eth3"}, Changed: []api.Change{
				{Port: "eth1", Key: "pvid", From: "1", To: "2"}, {Port: "eth2", Key: "pvid", From: "1", To: "2"},
			}}),
			"Added eth3. Changed:\n  pvid of eth1, eth2 from 1 to 2\n",
		},
		{
			VLANs(api.VLANs{VLANs: []api.VLANRange{{First: 10, Last: 12, Tagged: []string{"eth1"}}}, CoreLinks: []string{"eth2", "eth3"}}),
			"VLAN   UNTAGGED  TAGGED\n10-12  -         eth1\n\nCore links, which carry every VLAN:\n  eth2 eth3\n",
		},
		{
			Config(api.Config{File: "a.toml", FileChanged: true, Ports: []api.PortConfig{{Settings: []api.Setting{setting}}}}),
			"KEY   VALUE  FROM\npvid  10     a.toml:3\n\na.toml has changed since it was read, so its lines may have moved; bridged reload applies it.\n",
		},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
