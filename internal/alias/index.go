package alias

import (
	"math/bits"
	"math/rand/v2"
	"sync/atomic"
)

const minBuckets = 8

// index is a hash table with one writer, and readers that take no lock. The zero value is empty.
type index[K ~uint32 | ~uint64] struct {
	buckets atomic.Pointer[buckets[K]]
	size    int
}

type buckets[K ~uint32 | ~uint64] struct {
	// factor is secret, so that no host can choose addresses that share a bucket.
	factor uint64
	shift  int
	heads  []atomic.Pointer[node[K]]
}

// node keeps its next when it is removed, so a reader that stands on it misses nothing.
type node[K ~uint32 | ~uint64] struct {
	key   K
	alias *Alias
	next  atomic.Pointer[node[K]]
}

func (b *buckets[K]) head(key K) *atomic.Pointer[node[K]] {
	return &b.heads[uint64(key)*b.factor>>b.shift]
}

func (b *buckets[K]) push(key K, a *Alias) {
	head := b.head(key)
	added := &node[K]{key: key, alias: a}
	added.next.Store(head.Load())
	head.Store(added)
}

func (x *index[K]) find(key K) *Alias {
	b := x.buckets.Load()
	if b == nil {
		return nil
	}
	for n := b.head(key).Load(); n != nil; n = n.next.Load() {
		if n.key == key {
			return n.alias
		}
	}
	return nil
}

// add needs a key that the index lacks.
func (x *index[K]) add(key K, a *Alias) {
	x.size++
	if b := x.buckets.Load(); b == nil || x.size > len(b.heads) {
		x.grow()
	}
	x.buckets.Load().push(key, a)
}

func (x *index[K]) grow() {
	order := bits.Len(uint(max(2*x.size, minBuckets) - 1))
	larger := &buckets[K]{factor: rand.Uint64() | 1, shift: 64 - order, heads: make([]atomic.Pointer[node[K]], 1<<order)}
	x.each(larger.push)
	x.buckets.Store(larger)
}

func (x *index[K]) each(visit func(K, *Alias)) {
	b := x.buckets.Load()
	for i := 0; b != nil && i < len(b.heads); i++ {
		for n := b.heads[i].Load(); n != nil; n = n.next.Load() {
			visit(n.key, n.alias)
		}
	}
}

// remove needs a key that the index has.
func (x *index[K]) remove(key K) {
	link := x.buckets.Load().head(key)
	for link.Load().key != key {
		link = &link.Load().next
	}
	link.Store(link.Load().next.Load())
	x.size--
	if x.size == 0 {
		x.buckets.Store(nil)
	}
}
