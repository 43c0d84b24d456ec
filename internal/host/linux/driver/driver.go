package driver

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/host/nic"
)

// Driver is what is known of the driver behind an interface. What follows from it is decided here alone.
type Driver struct {
	Name string
	// flags are its private flags.
	flags map[string]bool
	// portName is that of a port of an embedded switch, and hasVFs is set if virtual functions share that.
	portName string
	hasVFs   bool
	isVF     bool
	// parent is nil unless the VF's physical function is in view.
	parent *physicalFunction
}

// physicalFunction is how that treats one VF.
type physicalFunction struct {
	name                 string
	vf                   int
	trusts, checksSource bool
}

const pciDevices = "/sys/bus/pci/devices"

// Driver is empty for a driver that tells nothing. Not all have private flags or a PCI device.
func (e *Ethtool) Driver(i *nic.Interface) Driver {
	info, err := e.handle.DriverInfo(i.Name)
	if err != nil {
		return Driver{}
	}
	d := Driver{Name: info.Driver, portName: i.PortName}
	if i.Bus != "pci" {
		return d
	}
	d.flags, _ = e.handle.PrivFlags(i.Name)
	device := filepath.Join(pciDevices, info.BusInfo)
	count, _ := os.ReadFile(device + "/sriov_numvfs")
	d.hasVFs = len(count) > 0 && strings.TrimSpace(string(count)) != "0"
	_, err = os.Stat(device + "/physfn")
	d.isVF = err == nil || slices.Contains([]string{"iavf", "i40evf", "ixgbevf", "igbvf"}, d.Name)
	d.parent = physicalFunctionOf(device)
	return d
}

func physicalFunctionOf(device string) *physicalFunction {
	siblings, _ := filepath.Glob(device + "/physfn/virtfn*") // the patterns are valid
	parents, _ := filepath.Glob(device + "/physfn/net/*")
	n := slices.IndexFunc(siblings, func(sibling string) bool {
		target, err := os.Readlink(sibling)
		return err == nil && filepath.Base(target) == filepath.Base(device)
	})
	if n < 0 {
		return nil
	}
	number, err := strconv.Atoi(strings.TrimPrefix(filepath.Base(siblings[n]), "virtfn"))
	if err != nil {
		return nil
	}
	for _, parent := range parents {
		link, err := netlink.LinkByName(filepath.Base(parent))
		if err != nil {
			continue
		}
		for _, vf := range link.Attrs().Vfs {
			if vf.ID == number {
				return &physicalFunction{name: link.Attrs().Name, vf: number, trusts: vf.Trust == 1, checksSource: vf.Spoofchk}
			}
		}
	}
	return nil
}

// HasLongHeader holds where hard_header_len counts more than the Ethernet header. A packet
// socket then misplaces the IP header, and neither driver nor kernel can finish its frames.
func (d Driver) HasLongHeader() bool { return d.Name == "thunderbolt-net" }

// HarmfulOffloads must be off while the interface is a port.
func (d Driver) HarmfulOffloads() Offloads {
	switch {
	case d.HasLongHeader():
		return damagingOffloads | ChecksumOffloads
	case d.Name == "mlx5_core":
		return damagingOffloads | tagStripping
	default:
		return damagingOffloads
	}
}

// isHalfDuplex says whether to believe a driver that reports it. The CDC drivers
// of USB do not know the duplex, and Ethernet has no half duplex above 1 Gbit/s.
func (d Driver) isHalfDuplex(speed int) bool {
	return speed <= 1000 && !slices.Contains([]string{"cdc_ncm", "cdc_ether", "cdc_mbim", "r8153_ecm"}, d.Name)
}

// uplinkName fits the port of an embedded switch that has the cable, and no representor.
var uplinkName = regexp.MustCompile(`^(p\d+(s\d+)?)?$`)

// isPlainNIC holds for an interface with a switch ID whose frames all go to the box, unlike those of a switch chip's port.
func (d Driver) isPlainNIC() bool {
	isOfNIC := slices.Contains([]string{"ice", "mlx5_core", "bnxt_en", "nfp", "sfc"}, d.Name)
	return isOfNIC && uplinkName.MatchString(d.portName) && !d.hasVFs
}

// MayBeUntrusted holds for a virtual function whose physical function is out of view, as in a virtual machine.
func (d Driver) MayBeUntrusted() bool { return d.isVF && d.parent == nil }

// Shortfalls names what the driver keeps from the interface with a name, each with its cure.
func (d Driver) Shortfalls(name string) (found []error) {
	swallowsLLDP := func(flag string) error {
		return problem.Errorf("the firmware of %s keeps LLDP frames, so neither the daemon nor the box sees its neighbour's", name).
			Cure("run ethtool --set-priv-flags %s %s", name, flag)
	}
	if isOff, exists := d.flags["disable-fw-lldp"]; exists && !isOff {
		found = append(found, swallowsLLDP("disable-fw-lldp on"))
	}
	if d.flags["fw-lldp-agent"] {
		found = append(found, swallowsLLDP("fw-lldp-agent off"))
	}
	if pf := d.parent; pf != nil && (!pf.trusts || pf.checksSource) {
		found = append(found, problem.Errorf("%s is a virtual function that may not use other addresses than its own, so bridged frames vanish", name).
			Cure("run ip link set %s vf %d trust on spoofchk off, and then bridged reload", pf.name, pf.vf))
	}
	return found
}

// DeliversWhatItCounts is false for interfaces that count frames which they keep or
// forward themselves: bonds, bridges, the ports of switch chips, and access points.
func (e *Ethtool) DeliversWhatItCounts(i *nic.Interface) bool {
	if i.IsSwitchPort && !e.Driver(i).isPlainNIC() || slices.Contains([]string{"bond", "team", "bridge", "dsa"}, i.Type) {
		return false
	}
	return !e.isRadio(i.Name)
}

func (e *Ethtool) isRadio(name string) bool {
	if _, err := os.Stat("/sys/class/net/" + name + "/phy80211"); err == nil {
		return true
	}
	// That may have been another namespace's view.
	const askRadioName = 0x8b01 // SIOCGIWNAME
	request, err := unix.NewIfreq(name)
	return err == nil && unix.IoctlIfreq(e.socket, askRadioName, request) == nil
}
