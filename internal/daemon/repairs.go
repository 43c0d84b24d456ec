package daemon

import (
	"maps"
	"slices"
	"time"

	"bridged/internal/api"
)

// repair is something that went wrong with an interface, and that the daemon has put right.
type repair uint8

const (
	ringStuck repair = iota
	socketsUnbound
	finisherLost
	diversionLost
	framesUnheard
	framesKeptByXDP
	localPortRemade
	// Those above open a deaf port again.
	fenceRestored
	offloadsRestored
	checksumsRestored
	mtuRestored
	routerForgotten
	// Those below could not be put right.
	routerStays
	notRestored
	trustUnknown
	repairKinds
)

// repairMemory is how long a repair stays in the status, unless the admin reloads.
const repairMemory = 5 * time.Minute

const leaveAlone = "find what does that, and keep it from the bridge's interfaces"

var repairNotes = [repairKinds]api.Note{
	ringStuck:       {Problem: "went deaf and was opened again: a frame stopped its receive ring", Cure: "find the guest or driver that leaves false offload headers on its frames"},
	socketsUnbound:  {Problem: "went deaf and was opened again: it had left this namespace and come back", Cure: leaveAlone},
	finisherLost:    {Problem: "went deaf to some protocols and was opened again: its helper device was deleted or taken down", Cure: leaveAlone},
	diversionLost:   {Problem: "went deaf to some protocols and was opened again: one of its tc filters was removed", Cure: leaveAlone},
	framesUnheard:   {Problem: "went deaf and was opened again: its NIC counted frames that never arrived", Cure: "if this recurs, look at ethtool -S and the kernel's log"},
	framesKeptByXDP: {Problem: "went deaf and was opened again: its XDP program keeps all frames from the bridge", Cure: "remove that program, unless this is meant"},
	localPortRemade: {Problem: "was deleted, and has been made again with its fixed addresses", Cure: "set its routes, VLANs and master again, unless a network manager does"},
	fenceRestored:   {Problem: "lost its tc filters, which have been restored", Cure: leaveAlone},
	offloadsRestored: {
		Problem: "had a receive offload turned on that damages bridged frames, and that has been turned off again",
		Cure:    "leave LRO, rx-fcs, rx-all and rx-gro-list off on ports, and rx-vlan-offload on mlx5",
	},
	checksumsRestored: {
		Problem: "had checksum offload turned on, with which its driver drops bridged frames, and that has been turned off again",
		Cure:    "leave tx-checksumming off on it",
	},
	mtuRestored: {Problem: "had its MTU changed, and the one of the settings has been restored", Cure: "give the network manager the same MTU for it, or take mtu out of the settings"},
	routerForgotten: {
		Problem: "gave the box IPv6 addresses or routes before its fence stood, and those have been removed",
		Cure:    "set net.ipv6.conf.default.accept_ra to 0, so that new interfaces heed no router",
	},
	routerStays: {Problem: "has given the box IPv6 addresses or routes that cannot be removed", Cure: "remove them with ip -6 addr flush and ip -6 route flush"},
	trustUnknown: {
		Problem: "is a virtual function, and bridged frames vanish unless its physical function trusts it, which cannot be seen from here",
		Cure:    "on the host of the NIC, run ip link set PF vf N trust on spoofchk off",
	},
	notRestored: {Problem: "is no port, and still has some of a daemon's changes", Cure: "run bridged cleanup with its name"},
}

// repairs are those of one interface.
type repairs [repairKinds]struct {
	count uint64
	at    time.Time
	cause error
}

func (d *Daemon) noteRepair(name string, kind repair) { d.noteFailure(name, kind, nil) }

func (d *Daemon) noteFailure(name string, kind repair, cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	// The history goes by name, so that it outlasts a port that is taken anew.
	maps.DeleteFunc(d.repairs, func(other string, history *repairs) bool {
		_, err := d.portNamed(other)
		return err != nil && len(history.notes(other)) == 0
	})
	if d.repairs[name] == nil {
		d.repairs[name] = &repairs{}
	}
	entry := &d.repairs[name][kind]
	// watchNotes logs the note's first appearance.
	if since := time.Since(entry.at); since > time.Second && since < repairMemory {
		d.Log.Warn(name+" "+repairNotes[kind].Problem, "cure", repairNotes[kind].Cure)
	}
	entry.count++
	entry.cause = cause
	entry.at = time.Now()
}

func (r *repairs) reopens() (count uint64) {
	if r == nil {
		return 0
	}
	for _, entry := range r[:fenceRestored] {
		count += entry.count
	}
	return count
}

func (r *repairs) notes(name string) (notes []api.Note) {
	for kind, entry := range r {
		if entry.count > 0 && time.Since(entry.at) < repairMemory {
			note := api.Note{Problem: name + " " + repairNotes[kind].Problem, Cure: repairNotes[kind].Cure}
			if entry.cause != nil {
				note.Problem += ": " + entry.cause.Error()
			}
			notes = append(notes, note.Counted(entry.count))
		}
	}
	return notes
}

// dismiss ends the notes, and keeps the counts.
func (r *repairs) dismiss() {
	for kind := range r {
		r[kind].at = time.Time{}
	}
}

// repairNotes is called with d.mu held.
func (d *Daemon) repairNotes() (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(d.repairs)) {
		notes = append(notes, d.repairs[name].notes(name)...)
	}
	return notes
}
