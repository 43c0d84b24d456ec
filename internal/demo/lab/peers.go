package lab

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// KernelBridge joins interfaces in a Linux bridge named br0, with options as the ip command takes them.
func (n *Namespace) KernelBridge(options string, ports ...string) error {
	for _, family := range []string{"iptables", "ip6tables", "arptables"} {
		if err := n.Sysctl("bridge/bridge-nf-call-"+family, "0"); err != nil {
			return err
		}
	}
	if err := n.IP("link add br0 type bridge mcast_snooping 0 " + options); err != nil {
		return err
	}
	for _, port := range ports {
		if err := n.IP("link set " + port + " master br0"); err != nil {
			return err
		}
	}
	return n.Interface("br0").SetUp(true)
}

// PassesHellos are the options of a kernel bridge that acts like a cheap switch.
const PassesHellos = "group_fwd_mask 0xfff8"

// OVSPrograms are what StartOVS needs.
var OVSPrograms = []string{"ovsdb-tool", "ovsdb-server", "ovs-vswitchd", "ovs-vsctl"}

// OVS is an Open vSwitch with the userspace datapath and a bridge named br0.
type OVS struct {
	*Process
	box *Namespace
	dir string
}

// StartOVS runs a database and a switch of their own in the box.
func (n *Namespace) StartOVS() (*OVS, error) {
	o := &OVS{box: n, dir: filepath.Join(n.lab.Dir, fmt.Sprint("ovs-", n.lab.next()))}
	if err := os.Mkdir(o.dir, 0o700); err != nil {
		return nil, err
	}
	database := filepath.Join(o.dir, "conf.db")
	if _, err := n.Run("ovsdb-tool", "create", database); err != nil {
		return nil, err
	}
	environment := []string{"OVS_RUNDIR=" + o.dir, "OVS_LOGDIR=" + o.dir, "OVS_DBDIR=" + o.dir, "OVS_SYSCONFDIR=" + o.dir}
	if _, err := n.Start(environment, "ovsdb-server", database, "--remote=p"+o.socket(), "-vsyslog:off"); err != nil {
		return nil, err
	}
	err := n.lab.Wait(func() error {
		_, err := o.Control("--no-wait init -- set Open_vSwitch . other_config:userspace-tso-enable=true")
		return err
	})
	if err != nil {
		return nil, err
	}
	o.Process, err = n.Start(environment, "ovs-vswitchd", o.socket(), "--disable-system", "-vsyslog:off")
	if err != nil {
		return nil, err
	}
	_, err = o.Control("add-br br0 -- set bridge br0 datapath_type=netdev")
	return o, err
}

func (o *OVS) socket() string { return "unix:" + filepath.Join(o.dir, "db.sock") }

// Control runs ovs-vsctl with the words of a line.
func (o *OVS) Control(line string) (string, error) {
	output, err := o.box.Run("ovs-vsctl", append([]string{"--db=" + o.socket(), "--timeout=20", "-vsyslog:off"}, strings.Fields(line)...)...)
	return strings.Trim(output, "\"\n"), err
}
