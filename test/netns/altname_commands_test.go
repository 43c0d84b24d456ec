package netns

import (
	"fmt"
	"testing"

	"bridged/test/harness"
)

func TestAnAltnameDoesNotLetANameThatIsNotUTF8IntoTheCommands(t *testing.T) {
	r := sharedRig(t, "ip")
	d, hosts := r.guestsOfAPattern("")
	r.plugGuest(hosts, "vm\xff")
	try(d.Box.Run("ip", "link", "property", "add", "dev", "vm\xff", "altname", "web")).In(r)
	// The file would hold another name, and a restart would take the guest out of its VLAN.
	r.says(d, "port set web pvid=20", "not UTF-8")
}

func TestAReloadIsRefusedForAnAltnameThatCannotOpen(t *testing.T) {
	r := sharedRig(t, "ip")
	box := r.boxWith("eth1")
	r.IP(box, "link add one type veth peer name other", "link add link other name small type macvlan", "link property add dev small altname uplink")
	good := harness.PortSettings("eth1", "")
	d := try(box.StartDaemon(good)).In(r)
	r.Contains(fmt.Sprint(d.Reload(good+harness.PortSettings("uplink", "mtu = 9000"))), "does not take an MTU of")
}
