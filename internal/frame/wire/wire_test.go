package wire

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/test/captures"
)

var (
	sampleBPDU = BPDU{
		Version: 2,
		Type:    BPDURapid,
		Flags:   BPDUDesignated | BPDUProposal,
		Vector: Vector{
			Root:   MakeBridgeID(4096, 2),
			Cost:   7,
			Bridge: MakeBridgeID(8192, 4),
			Port:   0x8001,
		},
		Times: Times{
			MessageAge:   time.Second,
			MaxAge:       20 * time.Second,
			HelloTime:    2 * time.Second,
			ForwardDelay: 15 * time.Second,
		},
	}

	sampleHeader = Header{
		Destination: 0x4200_0000_0000, Ingress: 0x0200_0000_0001, Egress: 0x0200_0000_0002, Kind: KindData, Way: WayBalanced, Path: 0x01020304, Receiver: 0x0200_0000_0008,
		Flags: FlagOffload | FlagPiece | FlagPath | FlagEdge, HopLimit: 254, Guard: 3, Epoch: 9, Flow: 0x55, Island: 0xabcd,
		Class: ether.MakeTCI(5, 10), SourcePort: 6,
		Offload: Offload{NeedsChecksum: true, Segmentation: SegmentTCP4, SegmentSize: 1448, ChecksumStart: 34, ChecksumOffset: 16},
		Piece:   Piece{ID: 77, Offset: 1000, Total: 3000},
	}

	sampleHello = Hello{
		Sender:        Sender{Bridge: 0x0200_0000_0001, Boot: 12, Hold: 325 * time.Millisecond, Cost: 2000, MTU: 1500, Name: "a", PortName: "eth1"},
		Heard:         []Heard{{Session: 1, Challenge: 2, Echo: 3}},
		Core:          true,
		Clock:         99,
		WantsSounding: true,
		Stream:        Stream{Sent: 5, Received: 6, Resend: true},
		Link: LinkState{
			BPDU: sampleBPDU, Hops: 200, Changes: 1, Revision: 2, RevisionSeen: 3,
			Place: Place{Epoch: Epoch{Root: 0x0200_0000_0002, RootBoot: 8, Number: 9}, WantsEpoch: true, SeesTwin: true},
			Offer: Offer{
				Status:    OfferGranted,
				Prefix:    hlmac.Prefix{Address: 1 << 44, Length: 2},
				Ancestors: Lineage("").With(0x0200_0000_0002),
			},
		},
	}

	sampleAdvert = AdvertContent{
		Bridge: AdvertBridge{Priority: 4096, RootPort: 1, PathSets: 8, Weighted: true, Speed: 1000},
		Links:  []AdvertLink{{Port: 1, Neighbor: 0x0200_0000_0001, TheirPort: 2, Cost: 3, Bias: 4, Label: 5, Load: Congested, PortName: "eth1"}},
	}

	troubledAdvert = AdvertContent{
		Bridge:   AdvertBridge{PathSets: 8, Notes: 2},
		Troubles: []AdvertTrouble{{Neighbor: 0x0200_0000_0001, Name: "a", PortName: "eth1", TheirPortName: "eth2", LostAt: 5, Port: 1, Cost: 3}},
	}

	sampleRecords = Records{
		Members:     []Member{{ID: 0x0200_0000_0003, Boot: 1, Version: 2, Epoch: 3, Address: 1 << 44, Hops: 4, Name: "c"}},
		MembersGone: []ether.Addr{0x0200_0000_0004},
		Routes:      []Route{{To: 0x0200_0000_0003, Metric: 2000, Hops: 1, OnBranch: true}},
		RoutesGone:  []ether.Addr{0x0200_0000_0004},
		Adverts:     []Advert{{AdvertKey: AdvertKey{Origin: 0x0200_0000_0003, Part: 0}, Sequence: 5, Body: sampleAdvert.Body()}},
		AdvertsGone: []AdvertKey{{Origin: 0x0200_0000_0004, Part: 1}},
	}

	sampleSignal = Signal{
		Type:     SignalMoved,
		HopLimit: 100,
		From:     0x0200_0000_0001,
		To:       0x0200_0000_0002,
		Body: (&Move{
			VLAN:    10,
			Station: 0x0a00_0000_0001,
			Bridge:  0x0200_0000_0001,
			Port:    3,
			Edge:    true,
			Counter: 99,
		}).Encode(),
	}

	sampleReserve = Reserve{
		Type:      Request,
		PathID:    PathID{ReservationID: ReservationID{Home: 0x0200_0000_0001, Number: 2}, Generation: 3},
		Index:     1,
		Mark:      0,
		Value:     20000,
		Voluntary: true,
		Tail:      0x0200_0000_0002,
		Labels:    []Label{1, 15, 0},
	}
	sampleUse = Use{
		Number:     2,
		Generation: 3,
		Flow:       Flow{From: 0x0a00_0000_0001, To: 0x0a00_0000_0002, VLAN: 10, PCP: AnyPCP},
		Index:      1,
		Rate:       20000,
		Tail:       0x0200_0000_0002,
	}

	sampleKeys = Keys{[]byte("first"), []byte("second")}
)

func wrapped(h *Header, payload []byte) []byte {
	frame := make([]byte, MaxOverhead)
	return append(frame[:h.Put(frame, 0x0200_0000_0009, len(payload))], payload...)
}

func sampleEnvelope(keys Keys) []byte {
	return (&Envelope{Source: 0x0200_0000_0009, Kind: KindProbe, Session: 1, Counter: 2, Token: 3, Body: ProbeBody(1500, 4)}).Frame(keys)
}

// Daemons of different releases must work together, so these bytes may only ever be added to.
func TestFormatsStayAsReleased(t *testing.T) {
	probe := TraceProbe{Serial: 1, Station: 0x0a00_0000_0001}
	reply := TraceReply{Serial: 1, Way: WayTree, In: "eth1", Out: "eth2", Stop: "no_route"}
	got := fmt.Sprintf("data %x\nenvelope %x\nhello %x\nupdate %x\nbpdu %x\nsignal %x\nreserve %x\nuse %x\ntrace %x\nreply %x\n",
		wrapped(&sampleHeader, []byte("payload")), sampleEnvelope(sampleKeys), sampleHello.Body(), UpdateBody(1, sampleRecords.Chunks()[0]), sampleBPDU.Frame(2), sampleSignal.Encode(), sampleReserve.Encode(), sampleUse.Encode(),
		probe.Encode(0), reply.Encode())
	plain := Hello{Sender: sampleHello.Sender, Copy: &sampleBPDU}
	got += fmt.Sprintf("hello-with-copy %x\nsounding %x\nflush %x\nloop-probe %x\nloop-news %x\n",
		plain.Body(), Sounding(2), FlushBody(3), sampleLoopProbe.Frame(2, true), sampleLoopNews.Encode())
	aliasing := sampleHello
	aliasing.Aliases = AliasesTCPAndUDP
	got += fmt.Sprintf("hello-with-aliases %x\nalias %v\naliases %x\n", aliasing.Body(), sampleAlias, sampleAliasNews.Encode())
	reply.MTU = 1500
	got += fmt.Sprintf("reply-with-mtu %x\nadvert-with-troubles %x\nquestion %x\nanswer %x\n",
		reply.Encode(), troubledAdvert.Body(), sampleQuestion.Encode(), sampleAnswer.Page(&Question{Serial: 1}))
	inner := innerHello()
	got += fmt.Sprintf("hello-of-an-inner-link %x\nadvert-with-an-uplink %x\nhandover %x\nannouncement %x\nannouncement-frame %x\n",
		inner.Body(), uplinkAdvert.Body(), sampleHandover.Encode(), sampleAnnouncement.Encode(), AnnouncementFrame(0x0a00_0000_0001, 0x0200_0000_0001))
	got += fmt.Sprintf("advert-with-vlans %x\n", vlanAdvert.Body())
	if want, err := os.ReadFile("testdata/version1.txt"); err != nil || got != string(want) {
		t.Errorf("%v; the formats are now:\n%s", err, got)
	}
}

func TestSamplesComeBack(t *testing.T) {
	var header Header
	if payload, err := header.Parse(append(wrapped(&sampleHeader, []byte("payload")), "padding"...)); err != nil || header != sampleHeader || string(payload) != "payload" {
		t.Errorf("header: %+v, %q, %v", header, payload, err)
	}
	unknownField := []byte{200, 0, 2, 1, 2}
	if hello, err := ParseHello(slices.Concat(unknownField, sampleHello.Body(), unknownField)); err != nil || !reflect.DeepEqual(hello, sampleHello) {
		t.Errorf("hello: %+v, %v", hello, err)
	}
	full := sampleHello
	full.Copy = &sampleBPDU
	full.Aliases = AliasesTCP
	if hello, err := ParseHello(full.Body()); err != nil || !reflect.DeepEqual(hello, full) {
		t.Errorf("hello with every field: %+v, %v", hello, err)
	}
	if content, err := (&Advert{Body: troubledAdvert.Body()}).Content(); err != nil || !reflect.DeepEqual(content, troubledAdvert) {
		t.Errorf("troubled advert: %+v, %v", content, err)
	}
	if _, records, err := ParseUpdate(append(UpdateBody(1, sampleRecords.Chunks()[0]), unknownField...)); err != nil || !reflect.DeepEqual(records, sampleRecords) {
		t.Errorf("update: %+v, %v", records, err)
	}
}

func TestALongerHeaderIsSkippedAndANewerVersionRefused(t *testing.T) {
	frame := slices.Insert(wrapped(&sampleHeader, []byte("payload")), MaxOverhead, 1, 2, 3, 4)
	frame[ether.HeaderLen+5] += 4
	if payload, err := new(Header).Parse(frame); err != nil || string(payload) != "payload" {
		t.Errorf("got %q, %v", payload, err)
	}
	frame[ether.HeaderLen+3]++
	if _, err := new(Header).Parse(frame); !errors.Is(err, ErrVersion) {
		t.Errorf("got %v", err)
	}
}

func TestEveryMessageFitsTheSmallestLink(t *testing.T) {
	name, keys := strings.Repeat("n", MaxName), make(Keys, MaxKeys)
	hello := innerHello()
	hello.Aliases = AliasesTCP
	hello.Name = name
	hello.PortName = name
	hello.Heard = make([]Heard, MaxHeard)
	hello.Link.Offer.Ancestors = Lineage(make([]byte, MaxAncestors*ether.AddrLen))
	records := Records{Members: slices.Repeat([]Member{{Name: name}}, 100), Routes: make([]Route, 100)}
	full := AdvertContent{Bridge: sampleAdvert.Bridge}
	for port := range uint16(PortsInPart) {
		full.Links = append(full.Links, AdvertLink{Port: port, Cost: 1, PortName: name, Inner: true})
	}
	full.Bridge.Notes = 1
	troubles := AdvertContent{Troubles: slices.Repeat([]AdvertTrouble{{Name: name, PortName: name, TheirPortName: name}}, TroublesInPart)}
	uplinks := AdvertContent{Uplinks: slices.Repeat([]AdvertUplink{{PortName: name, Lacks: mostGaps()}}, UplinksInPart)}
	records.Adverts = []Advert{
		{Body: full.Body()},
		{AdvertKey: AdvertKey{Part: FirstTroublePart}, Body: troubles.Body()},
		{AdvertKey: AdvertKey{Part: FirstUplinkPart}, Body: uplinks.Body()},
	}
	bodies, carried := [][]byte{hello.Body()}, 0
	for _, chunk := range records.Chunks() {
		_, part, _ := ParseUpdate(UpdateBody(1, chunk))
		bodies = append(bodies, UpdateBody(1, chunk))
		carried += len(part.Members) + len(part.Routes) + len(part.Adverts)
	}
	for _, body := range bodies {
		if size := len(body) + keys.Overhead(); size > MinMTU || carried != 203 {
			t.Errorf("a message has %d bytes, and %d records were carried", size, carried)
		}
	}
}

func TestOnlyASharedKeyIsAuthentic(t *testing.T) {
	authentic := func(frame []byte, keys Keys) bool {
		envelope, err := ParseEnvelope(frame)
		return err == nil && envelope.Authentic(keys)
	}
	signed, unsigned := sampleEnvelope(sampleKeys), sampleEnvelope(nil)
	acceptsRight := authentic(signed, sampleKeys[1:]) && authentic(unsigned, nil)
	acceptsWrong := authentic(signed, nil) || authentic(unsigned, sampleKeys) || authentic(signed, Keys{[]byte("third")})
	if !acceptsRight || acceptsWrong {
		t.Error("wrong verdict")
	}
	signed = sampleEnvelope(sampleKeys[:1])
	for i := range signed {
		if authentic(slices.Replace(slices.Clone(signed), i, i+1, signed[i]^1), sampleKeys) {
			t.Errorf("byte %d can be changed", i)
		}
	}
}

func TestNamesFromTheWireArePrintable(t *testing.T) {
	hello := sampleHello
	hello.Name = "a\x1b[2J\n\xff\u202eé"
	if got, err := ParseHello(hello.Body()); err != nil || got.Name != "a?[2J???é" {
		t.Errorf("got %q, %v", got.Name, err)
	}
}

func TestBPDUsOfRealSwitches(t *testing.T) {
	files, err := captures.All()
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	table, tableErr := os.ReadFile(filepath.Join(captures.Dir(), "bpdus.tsv"))
	if err := errors.Join(err, tableErr); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, file := range files {
		for i, frame := range file.Frames {
			if b, err := ParseBPDU(frame); err == nil {
				got = append(got, fmt.Sprintf("%s\t%d\t%d\t0x%02x\t0x%02x\t%d\t%d\t%v\t%d\t%v\t0x%04x\t%g\t%g", file.Name, i+1, b.Version, b.Type, b.Flags,
					b.Root.Priority()&0xf000, b.Root.Priority()&0xfff, b.Root.Address(), b.Cost, b.Bridge.Address(), b.Port, b.MessageAge.Seconds(), b.MaxAge.Seconds()))
			}
		}
	}
	if want := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]; !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func FuzzBPDU(f *testing.F) {
	f.Add(sampleBPDU.Frame(2))
	f.Add((&BPDU{Type: BPDUNotice}).Frame(2))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if first, err := ParseBPDU(frame); err == nil {
			if second, err := ParseBPDU(first.Frame(2)); err != nil || first != second {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}

func FuzzHeader(f *testing.F) {
	f.Add(wrapped(&sampleHeader, []byte("payload")))
	f.Fuzz(func(t *testing.T, frame []byte) {
		var first, second Header
		if payload, err := first.Parse(frame); err == nil {
			if again, err := second.Parse(wrapped(&first, payload)); err != nil || first != second || !bytes.Equal(payload, again) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}

func FuzzEnvelope(f *testing.F) {
	genuine := sampleEnvelope(sampleKeys[:1])
	f.Add(genuine)
	f.Fuzz(func(t *testing.T, frame []byte) {
		if envelope, err := ParseEnvelope(frame); err == nil && envelope.Authentic(sampleKeys) && !bytes.HasPrefix(frame, genuine) {
			t.Errorf("%x passes as signed", frame)
		}
	})
}

func FuzzHello(f *testing.F) {
	full := innerHello()
	full.Copy = &sampleBPDU
	f.Add(sampleHello.Body())
	f.Add(full.Body())
	f.Fuzz(func(t *testing.T, body []byte) {
		if first, err := ParseHello(body); err == nil {
			if second, err := ParseHello(first.Body()); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}

func FuzzUpdate(f *testing.F) {
	f.Add(UpdateBody(1, sampleRecords.Chunks()[0]))
	f.Fuzz(func(t *testing.T, body []byte) {
		if _, first, err := ParseUpdate(body); err == nil {
			if _, second, err := ParseUpdate(UpdateBody(1, slices.Concat(first.Chunks()...))); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}

func FuzzSignal(f *testing.F) {
	f.Add(sampleSignal.Encode())
	f.Fuzz(func(t *testing.T, body []byte) {
		s, err := ParseSignal(body)
		if err == nil && !bytes.Equal(s.Encode(), body) || len(ParseSteps(s.Body)) != len(s.Body)/12 {
			t.Errorf("%x was read as %+v", body, s)
		}
		if probe, err := ParseTraceProbe(s.Body); err == nil && !bytes.HasPrefix(s.Body, probe.Encode(0)) {
			t.Errorf("%x was read as %+v", s.Body, probe)
		}
		if first, err := ParseTraceReply(s.Body); err == nil {
			if second, err := ParseTraceReply(first.Encode()); err != nil || first != second {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
		if first, err := ParseMove(s.Body); err == nil {
			if second, err := ParseMove(first.Encode()); err != nil || first != second {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}

func TestLabelsTakeFourBitsWhereThatIsEnough(t *testing.T) {
	for label, most := range map[Label]int{15: 48, 16: 24, 4095: 16} {
		m := sampleReserve
		m.Labels = slices.Repeat([]Label{label}, most)
		if got, err := ParseReserve(m.Encode()); err != nil || !reflect.DeepEqual(got, m) || len(m.Encode()) != MaxReserveMessage || LabelsFit(append(m.Labels, 0)) {
			t.Errorf("%d labels of %d take %d bytes, and come back as %v, %v", most, label, len(m.Encode()), got.Labels, err)
		}
	}
}

func FuzzReserve(f *testing.F) {
	f.Add(sampleReserve.Encode())
	f.Add(sampleUse.Encode())
	f.Fuzz(func(t *testing.T, body []byte) {
		if first, err := ParseReserve(body); err == nil {
			if second, err := ParseReserve(first.Encode()); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
		if use, err := ParseUse(body); err == nil && !bytes.HasPrefix(body, use.Encode()) {
			t.Errorf("%x was read as %+v", body, use)
		}
	})
}
