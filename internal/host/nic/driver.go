package nic

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
)

// driver is what is known of the driver behind an interface. What follows from it is decided here alone.
type driver struct {
	name string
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

// driverOf is empty for a driver that tells nothing. Not all have private flags or a PCI device.
func (p *Prober) driverOf(i *Interface) driver {
	info, err := p.ethtool.DriverInfo(i.Name)
	if err != nil {
		return driver{}
	}
	d := driver{name: info.Driver, portName: i.portName}
	if i.bus != "pci" {
		return d
	}
	d.flags, _ = p.ethtool.PrivFlags(i.Name)
	device := filepath.Join(pciDevices, info.BusInfo)
	count, _ := os.ReadFile(device + "/sriov_numvfs")
	d.hasVFs = len(count) > 0 && strings.TrimSpace(string(count)) != "0"
	_, err = os.Stat(device + "/physfn")
	d.isVF = err == nil || slices.Contains([]string{"iavf", "i40evf", "ixgbevf", "igbvf"}, d.name)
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

// hasLongHeader holds where hard_header_len counts more than the Ethernet header. A packet
// socket then misplaces the IP header, and neither driver nor kernel can finish its frames.
func (d driver) hasLongHeader() bool { return d.name == "thunderbolt-net" }

// harmfulOffloads must be off while the interface is a port.
func (d driver) harmfulOffloads() offloadSet {
	switch {
	case d.hasLongHeader():
		return damagingOffloads | checksumOffloads
	case d.name == "mlx5_core":
		return damagingOffloads | tagStripping
	default:
		return damagingOffloads
	}
}

// isHalfDuplex says whether to believe a driver that reports it. The CDC drivers
// of USB do not know the duplex, and Ethernet has no half duplex above 1 Gbit/s.
func (d driver) isHalfDuplex(speed int) bool {
	return speed <= 1000 && !slices.Contains([]string{"cdc_ncm", "cdc_ether", "cdc_mbim", "r8153_ecm"}, d.name)
}

// uplinkName fits the port of an embedded switch that has the cable, and no representor.
var uplinkName = regexp.MustCompile(`^(p\d+(s\d+)?)?$`)

// isPlainNIC holds for an interface with a switch ID whose frames all go to the box, unlike those of a switch chip's port.
func (d driver) isPlainNIC() bool {
	isOfNIC := slices.Contains([]string{"ice", "mlx5_core", "bnxt_en", "nfp", "sfc"}, d.name)
	return isOfNIC && uplinkName.MatchString(d.portName) && !d.hasVFs
}

// Shortfall is something that a port does worse than it should, and that only an admin can mend.
type Shortfall struct{ Problem, Cure string }

func (d driver) shortfalls(name string) (found []Shortfall) {
	const swallowsLLDP = "the firmware of %s keeps LLDP frames, so neither the daemon nor the box sees its neighbour's"
	if isOff, exists := d.flags["disable-fw-lldp"]; exists && !isOff {
		found = append(found, Shortfall{fmt.Sprintf(swallowsLLDP, name), "run ethtool --set-priv-flags " + name + " disable-fw-lldp on"})
	}
	if d.flags["fw-lldp-agent"] {
		found = append(found, Shortfall{fmt.Sprintf(swallowsLLDP, name), "run ethtool --set-priv-flags " + name + " fw-lldp-agent off"})
	}
	if pf := d.parent; pf != nil && (!pf.trusts || pf.checksSource) {
		found = append(found, Shortfall{
			Problem: name + " is a virtual function that may not use other addresses than its own, so bridged frames vanish",
			Cure:    fmt.Sprintf("run ip link set %s vf %d trust on spoofchk off, and then bridged reload", pf.name, pf.vf),
		})
	}
	return found
}

// RefusesSuperFrames reports whether the daemon must segment all that it sends on the interface.
func (c *Claim) RefusesSuperFrames() bool { return c.driver.hasLongHeader() }

// MayBeUntrusted holds for a virtual function whose physical function is out of view, as in a virtual machine.
func (c *Claim) MayBeUntrusted() bool { return c.driver.isVF && c.driver.parent == nil }
