package pipeline

import (
	"bytes"
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/dataplane/internal/socket"
	"bridged/internal/alias"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// aliasedLink gives the link from one bridge to the next the alias that its first wish asks for.
func aliasedLink(t interface{ Fatal(...any) }, from, to *fakeBridge, talk func()) *alias.Book {
	sender, receiver := &alias.Book{}, &alias.Book{}
	from.table.Ports[1].Aliases = sender
	to.table.Ports[0].Aliases = receiver
	sender.SetTerms(wire.AliasesAll)
	for range 20 {
		from.batch.Now += 1e6
		talk()
	}
	var wish *alias.Wish
	for len(from.shared.Notices.Events()) > 0 {
		wish = cmp.Or((<-from.shared.Notices.Events()).Wish, wish)
	}
	if wish == nil {
		t.Fatal("no wish was made")
	}
	receiver.AddIncoming(1, 0, &wish.Meaning)
	sender.AddOutgoing(1, 0, &wish.Meaning).SetUsable(true)
	return sender
}

// multicastTCP is a tagged frame that floods, and that superFrame describes.
func multicastTCP(size int) []byte {
	frame := testFrame(size, 5)
	ether.Addr(0x0300_0000_0001).Put(frame)
	copy(frame[16:], []byte{8, 0, 0x45, 0, byte((size - 18) >> 8), byte(size - 18), 0, 0, 0, 0, 1, byte(inet.TCP)})
	frame[38+12] = 8 << 4
	return frame
}

func TestFramesArriveWholeWhicheverLinksAreAliased(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line := wholeChain(1500, 1500)
		frame, arrived := multicastTCP(rapid.IntRange(100, 65000).Draw(t, "size")), 0
		line[2].nics[1].deliver = func(record []byte) {
			arrived++
			if !bytes.Equal(record[socket.VnetLen:], frame) || socket.ReadVnet(record) != superFrame {
				t.Fatal("the frame has changed")
			}
		}
		talk := func() { line[0].receive(slices.Clone(frame), superFrame) }
		var books []*alias.Book
		for _, link := range rapid.SampledFrom([][]int{{0}, {1}, {0, 1}, {1, 0}}).Draw(t, "links") {
			books = append(books, aliasedLink(t, line[link], line[link+1], talk))
		}
		arrived = 0
		before := books[0].Out.Aliased.Load()
		talk()
		if arrived != 1 || books[0].Out.Aliased.Load() != before+1 || books[len(books)-1].Out.Aliased.Load() == 0 {
			t.Fatalf("the frame arrived %d times, or was not aliased", arrived)
		}
	})
}

func TestAliasedForwardingAllocatesNothing(t *testing.T) {
	for _, link := range []int{0, 1} {
		line := wholeChain(1500, 1500)
		line[2].nics[1].deliver = func([]byte) {}
		frame := multicastTCP(65000)
		talk := func() { line[0].receive(frame, superFrame) }
		book := aliasedLink(t, line[link], line[link+1], talk)
		if allocations := testing.AllocsPerRun(100, talk); allocations != 0 || book.Out.Aliased.Load() != 101 {
			t.Errorf("%v allocations for a frame, and %d were aliased", allocations, book.Out.Aliased.Load())
		}
	}
}
