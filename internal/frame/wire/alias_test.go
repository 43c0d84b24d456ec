package wire

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	"bridged/internal/frame/ether"
)

const sampleNIC ether.Addr = 0x0200_0000_0009

var (
	sampleAlias = (0x123454 | Lane(sampleHeader.Ingress)).Address(sampleNIC, 0x55)

	// Its frame has come in pieces, with offloads, over a shared medium.
	sampleMeaning = MeaningOf(&sampleHeader, append(ether.AppendHeader(nil, 0x0a00_0000_0001, 0x0a00_0000_0002, ether.TypeCTag), 0xb0, 10))

	sampleAliasNews = AliasNews{
		Offers:    []AliasOffer{{Number: 0x123456, Meaning: sampleMeaning}},
		Confirmed: []AliasNumber{1, 2},
		Withdrawn: []AliasNumber{3},
		Ask:       &AliasAsk{Serial: 4, Numbers: []AliasNumber{5, 6}},
		Answer:    &AliasAnswer{Serial: 7, Wrapped: 8, RxOverloads: 9, Counts: []AliasCount{{Number: 10, Bytes: 11}}},
		Failed:    []AliasNumber{12},
	}
)

func TestAnAliasIsALocalStationsAddressForEverySender(t *testing.T) {
	for sender := range ether.Addr(1 << 16) {
		address := AliasNumber(AliasNumbers-1).Address(sender, 7)
		number, flow, looksAliased := ReadAlias(ether.AppendHeader(nil, address, sender, ether.TypeIPv4))
		if !address.IsStation() || address>>41&1 == 0 || !looksAliased || number != AliasNumbers-1 || flow != 7 {
			t.Fatalf("%v from %v came back as %x, %d, %v", address, sender, number, flow, looksAliased)
		}
	}
}

func TestWrappedAndTaggedFramesNeverLookAliased(t *testing.T) {
	for _, kind := range []ether.Type{ether.TypeBridged, ether.TypeCTag, ether.TypeSTag} {
		if _, _, looksAliased := ReadAlias(ether.AppendHeader(nil, sampleAlias, sampleNIC, kind)); looksAliased {
			t.Errorf("type %04x does", kind)
		}
	}
}

func TestAliasNewsComeBack(t *testing.T) {
	unknownField := []byte{200, 0, 2, 1, 2}
	news, err := ParseAliasNews(slices.Concat(unknownField, sampleAliasNews.Encode()))
	if err != nil || !reflect.DeepEqual(news, sampleAliasNews) {
		t.Errorf("%+v, %v", news, err)
	}
}

func TestOnlyWhatAConversationRepeatsIsAMeaning(t *testing.T) {
	for name, change := range map[string]func(*Meaning){
		"kind":    func(m *Meaning) { m.Header.Kind = KindForget },
		"flow":    func(m *Meaning) { m.Header.Flow = 1 },
		"offload": func(m *Meaning) { m.Header.Flags |= FlagOffload },
		"shared":  func(m *Meaning) { m.Header.Receiver = 2 },
		"tag":     func(m *Meaning) { m.Tag = 0x0800_0001 },
	} {
		meaning := sampleMeaning
		change(&meaning)
		if _, err := ParseMeaning(meaning.Encode()); err == nil {
			t.Errorf("one with another %s was taken", name)
		}
	}
}

func TestAliasNewsFitTheSmallestLink(t *testing.T) {
	for _, news := range []AliasNews{
		{Offers: slices.Repeat(sampleAliasNews.Offers, MaxOffers)},
		{Withdrawn: make([]AliasNumber, MaxWithdrawn)},
		{Answer: &AliasAnswer{Counts: make([]AliasCount, MaxAsked)}},
	} {
		if size := len(news.Encode()) + make(Keys, MaxKeys).Overhead(); size > MinMTU {
			t.Errorf("a message has %d bytes", size)
		}
	}
}

func FuzzAliases(f *testing.F) {
	f.Add(sampleAliasNews.Encode())
	f.Add(sampleMeaning.Encode())
	f.Add(ether.AppendHeader(nil, sampleAlias, sampleNIC, ether.TypeIPv6))
	f.Fuzz(func(t *testing.T, b []byte) {
		if first, err := ParseAliasNews(b); err == nil {
			if second, err := ParseAliasNews(first.Encode()); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
		if first, err := ParseMeaning(b); err == nil {
			frame := first.Restore(make([]byte, ether.TagLen+ether.HeaderLen))
			if second := MeaningOf(&first.Header, frame); first != second {
				t.Errorf("%+v restores a frame of %+v", first, second)
			}
		}
		if number, flow, looksAliased := ReadAlias(b); looksAliased {
			if address := number.Address(ether.Source(b), flow); !bytes.HasPrefix(b, address.Append(nil)) {
				t.Errorf("%x was read as %v", b, address)
			}
		}
	})
}
