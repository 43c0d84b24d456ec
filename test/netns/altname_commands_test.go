package netns

import "testing"

func TestAnAltnameDoesNotLetANameThatIsNotUTF8IntoTheCommands(t *testing.T) {
	r := sharedRig(t, "ip")
	d, hosts := r.guestsOfAPattern("")
	r.plugGuest(hosts, "vm\xff")
	try(d.Box.Run("ip", "link", "property", "add", "dev", "vm\xff", "altname", "web")).In(r)
	// The file would hold another name, and a restart would take the guest out of its VLAN.
	r.says(d, "port set web pvid=20", "not UTF-8")
}
