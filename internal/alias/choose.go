package alias

import (
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/frame/wire"
)

// Departure is a wrapped frame that is about to leave on a core link.
type Departure struct {
	Header *wire.Header
	// Frame is the host's, or the first piece of it.
	Frame []byte
	// MTU is the most that the link takes after the Ethernet header.
	MTU int
	// Link tells the copies of a flood apart, which each need an alias.
	Link uint16
	Now  mono.Time
}

// Wish asks the control plane for an alias.
type Wish struct {
	Meaning wire.Meaning
	// Rate is the Load of a second.
	Rate uint64
}

// Chooser picks the form in which one worker's frames leave. The zero value is ready.
type Chooser struct {
	talkers talkers
	// last is the alias of the last frame, in lastBook. Frames come in runs.
	last     *Alias
	lastBook *Book
}

// Choose returns the alias that a frame is to bear. Without one the frame stays wrapped, and there may be a wish.
func (c *Chooser) Choose(b *Book, d *Departure) (*Alias, *Wish) {
	terms := b.Terms()
	if terms == wire.AliasesNone || !d.isOfAConversation() {
		return nil, nil
	}
	tag := wire.OuterTag(d.Frame)
	tagLen := 0
	if tag != 0 {
		tagLen = ether.TagLen
	}
	// untagged has its type and payload where an aliased frame has them.
	untagged := d.Frame[tagLen:]
	if len(untagged) < ether.HeaderLen || terms != wire.AliasesAll && sieve.FrameMayBeUnfinished(untagged, terms == wire.AliasesTCPAndUDP) {
		return nil, nil
	}
	var k key
	k.set(d.Header, ether.Destination(d.Frame), ether.Source(d.Frame), tag)
	fits := d.fits(tagLen)
	if fits && b == c.lastBook && c.last.key.equals(&k) && c.last.IsUsable() {
		return c.last, nil
	}
	return c.lookUp(b, d, &k, fits)
}

func (c *Chooser) lookUp(b *Book, d *Departure, k *key, fits bool) (*Alias, *Wish) {
	conversation := k.conversation()
	switch a := b.outgoing.find(conversation); {
	case a == nil && fits:
		return nil, c.talkers.hear(conversation.on(d.Link), d)
	case a == nil:
		c.talkers.forget(conversation.on(d.Link))
	case !a.key.equals(k):
	case !fits:
		a.Misfits.Add(1)
	case a.IsUsable():
		c.last = a
		c.lastBook = b
		return a, nil
	}
	return nil, nil
}

func (d *Departure) isOfAConversation() bool {
	return d.Header.Kind == wire.KindData && len(d.Frame) >= ether.HeaderLen && ether.Destination(d.Frame) != ether.Broadcast
}

// Size is that of the whole frame.
func (d *Departure) Size() int {
	if d.Header.Flags&wire.FlagPiece != 0 {
		return int(d.Header.Piece.Total)
	}
	return len(d.Frame)
}

// weight is the whole frame's, near enough.
func (d *Departure) weight() int { return Weight(d.Frame, &d.Header.Offload) + d.Size() - len(d.Frame) }

// fits reports whether the frame would arrive as it is, but for padding after an IP packet.
func (d *Departure) fits(tagLen int) bool {
	size := d.Size() - tagLen
	switch {
	case !wire.CanFollowAlias(ether.TypeOf(d.Frame[tagLen:])):
		return false
	case d.Header.Offload.Pending():
		return d.fitsUnfinished(size)
	case size < ether.MinLen:
		packet, isIP := inet.Parse(d.Frame)
		return isIP && packet.End(d.Frame) <= len(d.Frame)
	default:
		return size-ether.HeaderLen <= d.MTU
	}
}

// fitsUnfinished leaves to the egress all offload work that a kernel cannot be told of.
func (d *Departure) fitsUnfinished(size int) bool {
	offload := d.Header.Offload
	packet, isIP := inet.Parse(d.Frame)
	headerLen, _ := transportHeader(d.Frame, packet)
	if !isIP || headerLen == 0 || !offload.NeedsChecksum || int(offload.ChecksumStart) != packet.Transport {
		return false
	}
	longest := size - ether.HeaderLen
	if offload.Segmentation != wire.SegmentNone {
		longest = min(longest, packet.Transport-packet.Network+headerLen+int(offload.SegmentSize))
	}
	return longest <= d.MTU
}
