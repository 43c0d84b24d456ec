package cache

import (
	"bridged/internal/cache/kernel"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// Offer takes a frame that a worker has decided, and says why it was no hit. If it can, it makes
// an entry for the frames that follow. isAliased tells whether the frame leaves by a core link under an alias.
func (c *Cache) Offer(t *forward.Table, in *forward.Arrival, v *forward.Verdict, isAliased bool) Miss {
	from, _, miss := c.ports(t, in, v)
	if miss != noMiss {
		return miss
	}
	if len(v.Wrapped) > 0 && !isAliased {
		return Wrapped
	}
	key := keyOf(in, from)
	n := c.tables.Find(&key)
	if n == 0 && t.DependsOnSet(in, v) {
		key.Set = v.Header.Flow % t.PathSets
		n = c.tables.Find(&key)
	}
	switch {
	case n != 0 && c.tables.IsLive(n):
		return Exception
	case n != 0:
		return New
	case c.isFull.Load() || c.shares.refuses(from.id):
		return Full
	case !c.mu.TryLock(): // the next frame will do as well
		return New
	}
	defer c.mu.Unlock()
	return c.install(&key, from)
}

func keyOf(in *forward.Arrival, from *Port) kernel.Key {
	key := kernel.Key{Port: from.record.Place, Set: kernel.AnySet}
	if a := in.Alias; a != nil {
		key.To = a.Number.Address(a.Sender, 0)
		key.From = a.Sender
		key.Tag = in.LinkTag
		key.Kind = kernel.Aliased
		return key
	}
	key.To = ether.Destination(in.Bytes)
	key.From = ether.Source(in.Bytes)
	key.Tag = wire.OuterTag(in.Bytes)
	key.Kind = kernel.NoPrecedence
	if packet, isIP := inet.Parse(in.Bytes); isIP && key.Tag == 0 {
		key.Kind = kernel.Kind(packet.Precedence(in.Bytes))
	}
	return key
}

// install decides again, since the worker's table and the database may have changed.
func (c *Cache) install(key *kernel.Key, from *Port) Miss {
	if c.tables.Find(key) != 0 {
		return New
	}
	made, miss := c.dryRun(key, from)
	if miss != noMiss {
		return miss
	}
	if !c.add(key, &made) {
		return Full
	}
	return New
}
