package switches

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/test/lab/testbed"
)

// OpenVSwitch is the software with the userspace datapath and a bridge named br0.
var OpenVSwitch testbed.Software = ovs{}

// OVSPrograms are what it needs.
var OVSPrograms = []string{"ovsdb-tool", "ovsdb-server", "ovs-vswitchd", "ovs-vsctl"}

type ovs struct{}

func (ovs) String() string { return "Open vSwitch" }

func (ovs) Start(b *labnet.Bridge, plan testbed.Plan) error {
	if err := startOVS(b); err != nil {
		return err
	}
	if _, err := OVSControl(b, "add-br br0 -- set bridge br0 datapath_type=netdev"); err != nil {
		return err
	}
	line := fmt.Sprintf("set bridge br0 rstp_enable=%v other_config:rstp-priority=%d other_config:rstp-address=%v other_config:mac-table-size=200000", !plan.NoTree, b.Priority, b.ID)
	for _, port := range b.Ports {
		line += fmt.Sprintf(" -- add-port br0 %s other_config:rstp-path-cost=%d other_config:rstp-port-admin-edge=%v", port.Name, max(port.Cost, 1), port.Name == labnet.HostPort)
	}
	_, err := OVSControl(b, line)
	return err
}

// startOVS runs a database and a switch of their own in the box.
func startOVS(b *labnet.Bridge) error {
	dir := ovsDir(b.Box)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	database := filepath.Join(dir, "conf.db")
	if _, err := b.Box.Run("ovsdb-tool", "create", database); err != nil {
		return err
	}
	environment := []string{"OVS_RUNDIR=" + dir, "OVS_LOGDIR=" + dir, "OVS_DBDIR=" + dir, "OVS_SYSCONFDIR=" + dir}
	if _, err := b.Box.Start(environment, "ovsdb-server", database, "--remote=p"+ovsSocket(b.Box), "-vsyslog:off"); err != nil {
		return err
	}
	err := b.Box.Lab.Wait(func() error {
		_, err := OVSControl(b, "--no-wait init -- set Open_vSwitch . other_config:userspace-tso-enable=true")
		return err
	})
	if err != nil {
		return err
	}
	b.Program, err = b.Box.Start(environment, "ovs-vswitchd", ovsSocket(b.Box), "--disable-system", "-vsyslog:off")
	return err
}

// ovsDir is named by the box's descriptor, since two boxes of a lab may have the same name.
func ovsDir(box *lab.Namespace) string {
	return filepath.Join(box.Lab.Dir, "ovs-"+filepath.Base(box.Path()))
}

func ovsSocket(box *lab.Namespace) string { return "unix:" + filepath.Join(ovsDir(box), "db.sock") }

// OVSControl runs ovs-vsctl with the words of a line, for a bridge whose software is OpenVSwitch.
func OVSControl(b *labnet.Bridge, line string) (string, error) {
	output, err := b.Box.Run("ovs-vsctl", append([]string{"--db=" + ovsSocket(b.Box), "--timeout=20", "-vsyslog:off"}, strings.Fields(line)...)...)
	return strings.Trim(output, "\"\n"), err
}
