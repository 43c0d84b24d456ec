package alias

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

const (
	nic, near, far ether.Addr = 0x0200_0000_0009, 0x0a00_0000_0001, 0x0a00_0000_0002

	mtu   = 1500
	start = mono.Time(time.Hour)
)

var (
	header     = wire.Header{Kind: wire.KindData, Way: wire.WayBalanced, Flags: wire.FlagPath, Path: 7, Ingress: 2, Egress: 4, HopLimit: 9}
	checksum   = wire.Offload{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: inet.TCPChecksumOffset}
	superFrame = wire.Offload{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: inet.TCPChecksumOffset, Segmentation: wire.SegmentTCP4, SegmentSize: 1460}
)

func bare(kind ether.Type, size int) []byte {
	return append(ether.AppendHeader(nil, far, near, kind), make([]byte, size-ether.HeaderLen)...)
}

func packet(protocol inet.Protocol, size int) []byte {
	frame := bare(ether.TypeIPv4, size)
	length := size - ether.HeaderLen
	copy(frame[ether.HeaderLen:], []byte{0x45, 0, byte(length >> 8), byte(length), 0, 0, 0, 0, 1, byte(protocol)})
	if protocol == inet.TCP {
		frame[34+12] = inet.TCPLen / 4 << 4
	}
	return frame
}

func tagged(frame []byte) []byte {
	return slices.Insert(slices.Clone(frame), ether.TypeOffset, 0x81, 0, 0xb0, 7)
}

func openBook(terms wire.AliasTerms) *Book {
	b := &Book{}
	b.SetTerms(terms)
	return b
}

func (b *Book) giveFor(h *wire.Header, frame []byte) *Alias {
	meaning := wire.MeaningOf(h, frame)
	a := b.AddOutgoing(1, nic, &meaning)
	a.SetUsable(true)
	return a
}

func TestOnlyAFrameThatWouldArriveAsItIsBearsItsAlias(t *testing.T) {
	tunnelled, longSegments, unsummed := checksum, superFrame, superFrame
	tunnelled.ChecksumStart += 50
	longSegments.SegmentSize++
	unsummed.NeedsChecksum = false
	for name, c := range map[string]struct {
		frame   []byte
		offload wire.Offload
		fits    bool
	}{
		"full":                     {frame: packet(inet.UDP, 1514), fits: true},
		"full and tagged":          {frame: tagged(packet(inet.UDP, 1514)), fits: true},
		"too long":                 {frame: packet(inet.UDP, 1515)},
		"too long, to be summed":   {frame: packet(inet.TCP, 1515), offload: checksum},
		"short IP":                 {frame: packet(inet.TCP, 54), offload: checksum, fits: true},
		"IP that lacks its end":    {frame: packet(inet.UDP, 58)[:50]},
		"60 bytes":                 {frame: bare(ether.TypeARP, 60), fits: true},
		"59 bytes":                 {frame: bare(ether.TypeARP, 59)},
		"59 bytes and a tag":       {frame: tagged(bare(ether.TypeARP, 59))},
		"two tags":                 {frame: tagged(tagged(packet(inet.UDP, 100)))},
		"our type":                 {frame: bare(ether.TypeBridged, 100)},
		"super-frame":              {frame: packet(inet.TCP, 65000), offload: superFrame, fits: true},
		"tagged super-frame":       {frame: tagged(packet(inet.TCP, 65000)), offload: superFrame.Shifted(ether.TagLen), fits: true},
		"segments too long":        {frame: packet(inet.TCP, 65000), offload: longSegments},
		"super-frame without sum":  {frame: packet(inet.TCP, 65000), offload: unsummed},
		"checksum inside a tunnel": {frame: packet(inet.UDP, 200), offload: tunnelled},
		"SCTP's CRC":               {frame: packet(inet.SCTP, 200), offload: checksum},
	} {
		h := header
		h.Offload = c.offload
		b := openBook(wire.AliasesAll)
		outgoing := b.giveFor(&h, c.frame)
		chosen, _ := new(Chooser).Choose(b, &Departure{Header: &h, Frame: c.frame, MTU: mtu})
		if (chosen == outgoing) != c.fits || (outgoing.Misfits.Load() == 0) != c.fits {
			t.Errorf("%s: chosen %v, with %d misfits", name, chosen != nil, outgoing.Misfits.Load())
		}
	}
}

func TestTheNeighborsTermsKeepProtocolsWrapped(t *testing.T) {
	protocols := []inet.Protocol{inet.TCP, inet.UDP, inet.GRE}
	for terms, want := range map[wire.AliasTerms]int{wire.AliasesNone: 0, wire.AliasesTCP: 1, wire.AliasesTCPAndUDP: 2, wire.AliasesAll: 3} {
		b := openBook(terms)
		outgoing := b.giveFor(&header, tagged(packet(inet.TCP, 100)))
		for i, protocol := range protocols {
			chosen, _ := new(Chooser).Choose(b, &Departure{Header: &header, Frame: tagged(packet(protocol, 100)), MTU: mtu})
			if (chosen != nil) != (i < want) || outgoing.Misfits.Load() > 0 {
				t.Errorf("terms %d, protocol %d: chosen %v", terms, protocol, chosen != nil)
			}
		}
	}
}

// A field that is added to the header must be in the key, or be listed here as a frame's own.
func TestEveryChangeOfTheHeaderNeedsAnotherAlias(t *testing.T) {
	frame := tagged(packet(inet.UDP, 100))
	b := openBook(wire.AliasesAll)
	b.giveFor(&header, frame)
	isChosen := func(h wire.Header, frame []byte) bool {
		chosen, _ := new(Chooser).Choose(b, &Departure{Header: &h, Frame: frame, MTU: mtu})
		return chosen != nil
	}
	for field := range reflect.TypeFor[wire.Header]().Fields() {
		if slices.Contains([]string{"Offload", "Piece", "Receiver"}, field.Name) {
			continue
		}
		changed := header
		value := reflect.ValueOf(&changed).Elem().FieldByIndex(field.Index)
		value.SetUint(value.Uint() ^ 16)
		if isChosen(changed, frame) != (field.Name == "Flow") {
			t.Errorf("wrong for %s", field.Name)
		}
	}
	for at := range ether.TypeOffset + ether.TagLen {
		changed := slices.Clone(frame)
		changed[at] ^= 16
		if isChosen(header, changed) {
			t.Errorf("byte %d can change", at)
		}
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(packet(inet.TCP, 54), true)
	f.Add(tagged(packet(inet.UDP, 100)), false)
	f.Add(tagged(tagged(bare(0, 60))), false)
	f.Fuzz(func(t *testing.T, frame []byte, unfinished bool) {
		if len(frame) < ether.HeaderLen {
			return
		}
		h := header
		if unfinished {
			h.Offload = checksum
		}
		sender, receiver := openBook(wire.AliasesAll), &Book{}
		receiver.AddIncoming(1, nic, &sender.giveFor(&h, frame).Meaning)
		a, _ := new(Chooser).Choose(sender, &Departure{Header: &h, Frame: frame, MTU: mtu})
		if a == nil {
			return
		}
		addresses := make([]byte, ether.TypeOffset)
		_, rest := a.Compress(addresses, frame, 5)
		room := slices.Concat(make([]byte, ether.TagLen), addresses, rest)
		incoming, flow := receiver.Arriving(room[ether.TagLen:])
		if incoming == nil || flow != 5 || len(rest)-2 > mtu {
			t.Fatalf("%x is not incoming, or too long", room)
		}
		restored := incoming.Meaning.Restore(room)
		if !bytes.Equal(restored, frame) || Weight(restored, &h.Offload) > len(frame) {
			t.Errorf("%x came back as %x", frame, restored)
		}
	})
}

func TestWeightsAddUpAlikeWhateverANICDoes(t *testing.T) {
	const headers = 54
	whole := Weight(packet(inet.TCP, headers+2*1460+1), &superFrame)
	padded := append(packet(inet.TCP, headers+1), make([]byte, 5)...)
	if segments := 2*Weight(packet(inet.TCP, headers+1460), &wire.Offload{}) + Weight(padded, &wire.Offload{}); segments != whole {
		t.Errorf("a super-frame weighs %d, and its segments %d", whole, segments)
	}
	if got := Weight(packet(inet.TCP, headers), &checksum); got != 1 {
		t.Errorf("an acknowledgement weighs %d", got)
	}
	open := packet(inet.TCP, 100)
	parsed, _ := inet.Parse(open)
	binary.BigEndian.PutUint16(open[34+inet.TCPChecksumOffset:], parsed.PseudoSum(open, 100-34))
	if told, untold := Weight(open, &checksum), Weight(open, &wire.Offload{}); told != 100-headers || untold != 0 {
		t.Errorf("with an open checksum a frame weighs %d, and %d if nobody says so", told, untold)
	}
}

// wishes sends a frame from each source in turn, and returns when each has wished. Every wish is granted.
func wishes(sources func(i int) ether.Addr, frames int, interval time.Duration) map[ether.Addr]time.Duration {
	var c Chooser
	b, frame, first := openBook(wire.AliasesAll), bare(ether.TypeARP, 60), map[ether.Addr]time.Duration{}
	for i := range frames {
		elapsed := time.Duration(i) * interval
		sources(i).Put(frame[ether.AddrLen:])
		_, wish := c.Choose(b, &Departure{Header: &header, Frame: frame, MTU: mtu, Now: start.Add(elapsed)})
		if wish != nil {
			b.AddOutgoing(wire.AliasNumber(len(first)), nic, &wish.Meaning)
			first[wish.Meaning.From] = elapsed
		}
	}
	return first
}

func TestOnlyAPairThatKeepsTalkingWishes(t *testing.T) {
	alone := func(int) ether.Addr { return near }
	for interval, want := range map[time.Duration]time.Duration{time.Microsecond: minTalk, time.Second: 7 * time.Second, maxPause: 0} {
		if got := wishes(alone, 20_000, interval)[near]; got != want {
			t.Errorf("with a frame every %v it wished after %v, want %v", interval, got, want)
		}
	}
}

func TestEachLinkOfAFloodWishesForItselfAtTheRateThatItsAliasWouldShow(t *testing.T) {
	var c Chooser
	b, frame, rates := openBook(wire.AliasesAll), packet(inet.TCP, 1254), map[uint16]uint64{}
	for i := range 101 {
		for link, mtu := range []int{mtu, wire.MinMTU, mtu} {
			d := Departure{Header: &header, Frame: frame, MTU: mtu, Link: uint16(link), Now: start.Add(time.Duration(i) * minTalk / 100)}
			if _, wish := c.Choose(b, &d); wish != nil {
				rates[d.Link] = wish.Rate
			}
		}
	}
	if want := Load(101, 101*1200) * uint64(time.Second/minTalk); len(rates) != 2 || rates[0] != want || rates[2] != want {
		t.Errorf("the rates are %v, want %d for two", rates, want)
	}
}

func TestBusyPairsAreFoundInAFloodOfShortOnes(t *testing.T) {
	const busy = 20
	got := wishes(func(i int) ether.Addr {
		if i%10 == 0 {
			return near + ether.Addr(i/10%busy)
		}
		return far<<1 + ether.Addr(i/10)
	}, 500_000, time.Microsecond)
	if len(got) != busy {
		t.Errorf("%d pairs have wished within half a second", len(got))
	}
}

func TestPairsThatShareSlotsAllGetTheirTurn(t *testing.T) {
	const pairs = 3000
	if got := wishes(func(i int) ether.Addr { return near + ether.Addr(i%pairs) }, 250_000, 20*time.Microsecond); len(got) != pairs {
		t.Errorf("%d pairs have wished", len(got))
	}
}
