package daemon

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"bridged/internal/api"
)

// careNotes names what keeps the local port and the veths from working. The caller holds d.mu.
func (d *Daemon) careNotes(ports map[string]*port) []api.Note {
	notes := d.local.carrier.notes()
	for _, name := range slices.Sorted(maps.Keys(ports)) {
		if open := ports[name]; open.waitsForPeer() && time.Since(open.pairedAt) > pairPatience {
			notes = append(notes, api.Note{
				Problem: name + " is closed, since the other end of its veth pair is a port too",
				Cure:    "move one end into its container, or give it a name that the settings do not match",
			})
		}
	}
	return notes
}

// chore is something that the daemon does again and again for all interfaces.
type chore uint8

const (
	followingInterfaces chore = iota
	readingCounters
	keepingLocalMTU
	chores
)

var choreProblems = [chores]string{
	followingInterfaces: "new interfaces get no ports, and changes are not followed",
	readingCounters:     "a port that goes deaf would not be found",
	keepingLocalMTU:     "the local port does not have the MTU of the settings",
}

// lapses holds why chores have failed when they were last done. It is safe for concurrent use.
type lapses struct {
	mu     sync.Mutex
	causes [chores]error
}

// record takes nil for a success, and reports whether the time before was a failure.
func (l *lapses) record(c chore, err error) (hadFailed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	hadFailed = l.causes[c] != nil
	l.causes[c] = err
	return hadFailed
}

func (l *lapses) notes() (notes []api.Note) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c, cause := range l.causes {
		if cause != nil {
			cure := cmp.Or(shortageCure(cause), "mend that; the daemon keeps trying")
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%s: %v", choreProblems[c], cause), Cure: cure})
		}
	}
	return notes
}
