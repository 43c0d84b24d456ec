package harness

import (
	"fmt"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
)

// Cache is "show cache". It skips the test if the daemon has none.
func (r *Rig) Cache(b *labnet.Bridge) api.Cache {
	r.Helper()
	doc := Try(lab.Ask(b.Daemon, rpc.GetCache)).In(r)
	if !doc.On {
		Skip(r.T, "the kernel cache is off: %s", doc.Reason)
	}
	return doc
}

// Misses adds up those of all reasons.
func Misses(doc api.Cache) (sum uint64) {
	for _, frames := range doc.Misses {
		sum += frames
	}
	return sum
}

// WaitHits waits until the cache of each of some bridges forwards frames, under traffic that goes on.
func (r *Rig) WaitHits(bridges ...*labnet.Bridge) {
	r.Helper()
	for _, b := range bridges {
		before := r.Cache(b).Hits
		Until(r, "hits at "+b.Name, func() (api.Cache, bool) {
			doc := r.Cache(b)
			return doc, doc.Hits > before
		})
	}
}

// WaitMisses waits until a bridge counts more misses for a reason.
func (r *Rig) WaitMisses(b *labnet.Bridge, reason string) {
	r.Helper()
	before := r.Cache(b).Misses[reason]
	Until(r, fmt.Sprint("misses as ", reason, " at ", b.Name), func() (api.Cache, bool) {
		doc := r.Cache(b)
		return doc, doc.Misses[reason] > before
	})
}

// BecomesCached repeats some traffic until, at each of some bridges, nine in ten of its frames are hits.
func (r *Rig) BecomesCached(traffic func(), bridges ...*labnet.Bridge) {
	r.Helper()
	Until(r, "nine hits to a miss", func() (shares []string, enough bool) {
		var before []api.Cache
		for _, b := range bridges {
			before = append(before, r.Cache(b))
		}
		traffic()
		enough = true
		for i, b := range bridges {
			after := r.Cache(b)
			hits, misses := after.Hits-before[i].Hits, Misses(after)-Misses(before[i])
			shares = append(shares, fmt.Sprint(b.Name, ": ", hits, " to ", misses, " ", after.Misses, after.Ports))
			enough = enough && hits > 9*misses
		}
		return shares, enough
	})
}
