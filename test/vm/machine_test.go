package vm

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"bridged/internal/demo/lab"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
)

// bootLimit ends a guest that hangs.
const bootLimit = 10 * time.Minute

// model is QEMU's name for a kind of NIC.
type model string

const (
	e1000e model = "e1000e"
	virtio model = "virtio-net-pci"
)

// job is one boot of a guest.
type job struct {
	// folder is the package whose tests run, and tests is their pattern.
	folder, tests string
	// testsWithoutCache is the pattern for a second run, whose daemons keep to their packet sockets.
	testsWithoutCache string
	// beforeSystemd makes systemd the guest's init, and names the tests that prepare the disk for it.
	beforeSystemd string
	// cables is how many pairs of NICs the guest has. Cable N ends in 52:54:00:00:0N:0a and :0b.
	cables int
	// slowCable is one whose NICs send five frames a millisecond, by the guest's clock. They must be virtio's.
	slowCable int
	model     model
	// twoNodes splits the memory, so that some processes can run out of it while others do not.
	twoNodes bool
	// skipsKernel leaves out one of the default kernels, for tests that rest on the programs around the daemon.
	skipsKernel string
}

// machine is QEMU in a namespace of its own, so that the guest has no way out.
type machine struct {
	*harness.Rig
	job
	box *lab.Namespace
}

func (m *machine) monitorSocket() string { return filepath.Join(m.Dir, "monitor") }

func (m *machine) arguments(image string) []string {
	arguments := []string{
		// The guest's clock counts instructions, so that a busy host trips no timer.
		"-accel", "tcg", "-icount", "shift=0,sleep=off", "-cpu", "qemu64",
		"-machine", "pc,nvdimm=on", "-m", "2G,slots=2,maxmem=4G",
		"-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", "stdio",
		"-monitor", "unix:" + m.monitorSocket() + ",server,nowait", "-device", "virtio-rng-pci",
		"-kernel", image + "/vmlinuz", "-initrd", image + "/initrd.cpio",
		"-append", "console=ttyS0 loglevel=5 mitigations=off nokaslr cryptomgr.notests panic=-1 systemd.show_status=0",
	}
	arguments = append(arguments, m.disk("root", image+"/root.img")...)
	arguments = append(arguments, m.disk("work", harness.Try(m.workDisk(m.Dir)).In(m))...)
	if m.twoNodes {
		arguments = append(arguments,
			"-object", "memory-backend-ram,id=small,size=768M", "-numa", "node,cpus=0,memdev=small",
			"-object", "memory-backend-ram,id=large,size=1280M", "-numa", "node,memdev=large")
	}
	for cable := 1; cable <= m.cables; cable++ {
		m.joinTaps(fmt.Sprintf("cable%da", cable), fmt.Sprintf("cable%db", cable))
		for _, end := range "ab" {
			name := fmt.Sprintf("cable%d%c", cable, end)
			// On any other back end virtio-net has no offloads, and QEMU turns e1000e's TSO into IP fragments.
			backEnd := "tap,script=no,downscript=no,vnet_hdr=on,ifname=" + name
			device := fmt.Sprintf("%s,id=%s,netdev=behind-%[2]s,romfile=,mac=52:54:00:00:%02x:0%c", m.model, name, cable, end)
			if cable == m.slowCable {
				device += ",tx=timer,x-txtimer=1000000,x-txburst=5"
			}
			arguments = append(arguments, "-netdev", backEnd+",id=behind-"+name, "-device", device)
		}
	}
	return arguments
}

// disk maps a file into the guest as an NVDIMM, whose writes do not reach the file. The guest's clock then stands
// while the host reads. With a drive it would leap from timer to timer, a second for each millisecond.
func (m *machine) disk(name, file string) []string {
	size := harness.Try(os.Stat(file)).In(m).Size()
	return []string{
		"-object", fmt.Sprintf("memory-backend-file,id=%s,share=off,size=%d,mem-path=%s", name, size, file),
		"-device", "nvdimm,memdev=" + name,
	}
}

// joinTaps makes a cable of two TAP devices. A bridge between them would keep some frames back.
func (m *machine) joinTaps(ends ...string) {
	for _, name := range ends {
		m.OK(netconf.IP(m.box, "tuntap add "+name+" mode tap vnet_hdr"))
		m.OK(netconf.IP(m.box, "link set "+name+" mtu 9100 up"))
	}
	for i, name := range ends {
		m.OK(netconf.TC(m.box, "qdisc add dev "+name+" ingress"))
		m.OK(netconf.TC(m.box, "filter add dev "+name+" ingress u32 match u32 0 0 action mirred egress redirect dev "+ends[1-i]))
	}
}

// A guest may ask for just this, in a line on its console.
var plugRequest = regexp.MustCompile(`@@cable (\d+) (on|off)$`)

// plug sets the carrier of both ends of a cable.
func (m *machine) plug(cable, state string) {
	monitor := harness.Try(net.Dial("unix", m.monitorSocket())).In(m)
	defer monitor.Close()
	harness.Try(fmt.Fprintf(monitor, "set_link cable%sa %s\nset_link cable%[1]sb %[2]s\ninfo status\n", cable, state)).In(m)
	for answers := bufio.NewScanner(monitor); answers.Scan(); {
		if strings.HasPrefix(answers.Text(), "VM status") {
			return
		}
	}
}

// run boots the guest and returns what its console showed.
func (m *machine) run(image string) string {
	m.box = harness.Try(m.Namespace("machine")).In(m)
	m.OK(netconf.Sysctl(m.box, "ipv6/conf/default/disable_ipv6", "1"))
	ctx, cancel := context.WithTimeout(m.Context(), bootLimit)
	defer cancel()
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64", m.arguments(image)...)
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	keyboard := harness.Try(qemu.StdinPipe()).In(m)
	screen := harness.Try(qemu.StdoutPipe()).In(m)
	qemu.Stderr = qemu.Stdout
	m.OK(m.box.Do(qemu.Start))

	var console strings.Builder
	lines := bufio.NewScanner(screen)
	lines.Buffer(nil, 1<<24)
	for lines.Scan() {
		if request := plugRequest.FindStringSubmatch(lines.Text()); request != nil {
			m.plug(request[1], request[2])
			harness.Try(fmt.Fprintln(keyboard)).In(m)
			continue
		}
		console.WriteString(lines.Text() + "\n")
		if *follow {
			fmt.Println(m.Name(), lines.Text())
		}
	}
	if err := qemu.Wait(); err != nil {
		m.Errorf("QEMU: %v", err)
	}
	return console.String()
}
