package health

import (
	"fmt"

	"bridged/dataplane/fallback"
	"bridged/internal/api"
)

// fallbackAdvices has a line for each. Small buffers are normal in a user namespace, and are named only once they lose frames.
var fallbackAdvices = [fallback.Kinds]api.Note{
	fallback.NoCacheFilter: {Problem: "has no kernel cache for arriving frames, since its sockets refuse the cache's filter", Cure: "raise net.core.optmem_max to 131072, or free memory; the daemon keeps trying"},
	fallback.NoCachePlace:  {Problem: "has no kernel cache", Cure: "create the interface anew, which gives it another index"},
	fallback.NoFilter:      {Problem: "cannot change the filters of its sockets", Cure: "raise net.core.optmem_max to 131072, or free memory or descriptors; the daemon keeps trying"},
	fallback.NoRings:       {Problem: "is busy and is read slowly, since it cannot get a receive ring", Cure: "free memory or descriptors; the daemon keeps trying"},
	fallback.IdleRings:     {Problem: "is quiet, but cannot give back the memory of its receive rings", Cure: "free memory; the daemon keeps trying"},
	fallback.NoGroups:      {Problem: "may miss BPDUs and hellos, since it cannot join their multicast groups", Cure: "if it is a virtual function, set trust on for it at its physical function"},
	fallback.NoEpoll:       {Problem: "slows a worker down even while it is quiet, since epoll refuses it", Cure: "raise fs.epoll.max_user_watches, or free memory"},

	fallback.SharedSendBuffer: {Problem: "may let one priority hold up another, since it cannot open a socket for each", Cure: "free memory or descriptors; the daemon keeps trying"},
	fallback.NoTagRing:        {Problem: "drops full-size frames with two tags, since it cannot get a transmit ring", Cure: "free memory or descriptors; the daemon keeps trying"},
}

// fallbackNotes names what a port of the dataplane has to do without.
func fallbackNotes(port string, causes fallback.Causes) (notes []api.Note) {
	for kind, cause := range causes {
		if advice := fallbackAdvices[kind]; cause != nil && advice.Problem != "" {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%s %s: %v", port, advice.Problem, cause), Cure: advice.Cure})
		}
	}
	return notes
}
