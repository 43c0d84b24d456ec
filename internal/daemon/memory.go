package daemon

import (
	"reflect"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"bridged/control"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/runfile"
)

const (
	// memoryRenewal keeps the file that young for the daemon after a killed one.
	memoryRenewal = time.Second
)

// memory is what a daemon leaves to the next, so that a restart is short. docs/cluster.md says what is believed of it.
type memory struct {
	// ID is zero if the settings give one.
	ID ether.Addr `json:"id,omitempty"`
	// At is the time since the box's boot.
	At    time.Duration `json:"at"`
	Ports []portMemory  `json:"ports"`
	// Local is apart from the ports, since a start that fails gives those back.
	Local localMemory `json:"local,omitzero"`
	// Neighbors keep a restart from hiding a link that is lost.
	Neighbors []netdev.Neighbor `json:"neighbors,omitempty"`
	// Tolerated are named interfaces with faults that the daemon has lived with, and that do not stop the next.
	Tolerated []string `json:"tolerated,omitempty"`
}

type portMemory struct {
	Name           string     `json:"name"`
	Index          int        `json:"index"`
	Address        ether.Addr `json:"address"`
	CarrierChanges uint32     `json:"carrier_changes"`
	netdev.SavedPort
	provenance
}

type localMemory struct {
	Index int `json:"index"`
	netdev.SavedPort
}

// localPast goes by the device alone, since every restart may change its carrier.
func (m *memory) localPast(index int) netdev.SavedPort {
	if m.Local.Index != index {
		return netdev.SavedPort{}
	}
	past := m.Local.SavedPort
	if sinceBoot()-m.At > netdev.RootBPDUMaxAge {
		past.RootBPDU = nil
	}
	return past
}

// keeper looks after the memory. Daemon.changing guards it.
type keeper struct {
	recalled, written memory
	// ports are those of the table at the last look.
	ports []forward.Port
	// file is safe for concurrent use.
	file runfile.Keeper[memory]
	// loss is why nothing was recalled, until a reload. Daemon.mu guards it.
	loss error
	// isStale is set if the settings have changed since the last look.
	isStale bool
}

func memoryFile(socket string) runfile.File[memory] {
	return runfile.File[memory]{Path: socket + ".state", Version: 1}
}

func sinceBoot() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // every kernel has it
	return time.Duration(now.Nano())
}

func (d *Daemon) recallMemory() {
	k := &d.memory
	k.file.File = memoryFile(d.Socket)
	if k.recalled, k.loss = k.file.File.Read(); k.loss != nil {
		d.Log.Warn("starting more slowly, without the last daemon's memory", "error", k.loss)
	}
}

// storedName is a name as JSON keeps it, which replaces each byte that is not UTF-8.
func storedName(name string) string { return string([]rune(name)) }

// pastOf is empty unless the interface is the same, and nothing shows that its cable has been out.
func (m *memory) pastOf(found *nic.Interface) netdev.SavedPort {
	i := slices.IndexFunc(m.Ports, func(p portMemory) bool { return p.Index == found.Index })
	if i < 0 {
		return netdev.SavedPort{}
	}
	known := m.Ports[i]
	isSame := known.Name == storedName(found.Name) && known.Address == found.Address && known.CarrierChanges == found.CarrierChanges
	// A NIC that is down counts nothing.
	if !isSame || found.IsNIC() && !found.Carrier {
		return netdev.SavedPort{}
	}
	if sinceBoot()-m.At > netdev.RootBPDUMaxAge {
		known.RootBPDU = nil
	}
	return known.SavedPort
}

// collectMemory is called with d.changing held.
func (d *Daemon) collectMemory() (m memory, err error) {
	if d.settings.ID == 0 {
		m.ID = d.identity.ID
	}
	m.At = sinceBoot()
	m.Tolerated = d.owners.tolerated
	provenances := map[int]provenance{}
	for index, open := range d.ports {
		if !open.isLocal() {
			provenances[index] = provenanceOf(d.settings, open.known.Device)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	err = d.loop.Do(func(b *control.Bridge) {
		m.Neighbors = b.Neighbors()
		for _, open := range d.ports {
			if device := open.device; !open.isLocal() {
				known := portMemory{Name: device.Name, Index: open.index, Address: device.Address, CarrierChanges: device.CarrierChanges}
				known.SavedPort = b.Past(open.id)
				known.provenance = provenances[open.index]
				m.Ports = append(m.Ports, known)
			} else {
				m.Local = localMemory{Index: open.index, SavedPort: b.Past(open.id)}
			}
		}
	})
	slices.SortFunc(m.Ports, func(a, b portMemory) int { return a.Index - b.Index })
	return m, err
}

// renewMemory writes the file if it is out of date. The caller holds d.changing.
func (d *Daemon) renewMemory() {
	k := &d.memory
	// A table whose lease has only been renewed shares its ports with the one before.
	ports := d.plane.Table().Ports
	isNewTable := len(ports) != len(k.ports) || len(ports) > 0 && &ports[0] != &k.ports[0]
	hasRootsWord := slices.ContainsFunc(k.written.Ports, func(p portMemory) bool { return p.RootBPDU != nil })
	isAgeing := hasRootsWord && sinceBoot()-k.written.At >= memoryRenewal
	toleratesOthers := !slices.Equal(d.owners.tolerated, k.written.Tolerated)
	if !isNewTable && !k.isStale && !isAgeing && !toleratesOthers && k.written.At != 0 {
		return
	}
	k.ports = ports
	k.isStale = false
	m, err := d.collectMemory()
	isChanged := !reflect.DeepEqual(m.Ports, k.written.Ports) || !reflect.DeepEqual(m.Local, k.written.Local) || !slices.Equal(m.Neighbors, k.written.Neighbors)
	if err == nil && (isAgeing || k.written.At == 0 || isChanged || toleratesOthers) {
		d.writeMemory(m)
	}
}

// followSettings writes the file at once if new settings have outdated it. The caller holds d.changing.
func (d *Daemon) followSettings() {
	d.memory.isStale = true
	d.renewMemory()
}

func (d *Daemon) writeMemory(m memory) {
	d.memory.written = m
	d.memory.file.Save(m)
}

// leaveMemory runs while the control plane still does.
func (d *Daemon) leaveMemory() {
	d.changing.Lock()
	defer d.changing.Unlock()
	if m, err := d.collectMemory(); err == nil {
		d.writeMemory(m)
	}
}

// allowForRelease keeps what is known of the ports that have just been set down again, which is no sign of a moved cable.
func (d *Daemon) allowForRelease(census *nic.Census) {
	m := d.memory.written
	m.Ports = slices.Clone(m.Ports)
	isChanged := false
	for i, known := range m.Ports {
		if found := census.ByIndex(known.Index); found != nil && !found.IsUp && found.CarrierChanges == known.CarrierChanges+1 {
			m.Ports[i].CarrierChanges++
			isChanged = true
		}
	}
	if isChanged {
		d.writeMemory(m)
	}
}
