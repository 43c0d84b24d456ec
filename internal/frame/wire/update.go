package wire

import (
	"bridged/hlmac"
	"bridged/internal/frame/ether"
)

// MaxBridges is the most members that an island's tables hold. It is the largest island that has been run.
const MaxBridges = 2048

// maxRecords keeps an update within MinMTU whatever the number of keys.
const maxRecords = MinMTU - envelopeLen - MaxKeys*tagLen - 4

// maxAdvert lets every advert that was received be passed on.
const maxAdvert = maxRecords - fieldHeaderLen - 15

// maxMetric is far above any real path and far below overflow.
const maxMetric = 1 << 56

const (
	fieldMember fieldType = iota + 1
	fieldMemberGone
	fieldRoute
	fieldRouteGone
	fieldAdvert
	fieldAdvertGone
)

// Member is a Tree_Hop_Count: a bridge's announcement of itself along the tree.
type Member struct {
	ID   ether.Addr
	Boot uint64
	// Version rises when the announcement changes at its origin.
	Version uint32
	Epoch   uint32
	Address hlmac.Address
	// Hops is the tree distance from the sender.
	Hops uint8
	Name string
}

// Route is one entry of a HURP distance vector.
type Route struct {
	To     ether.Addr
	Metric uint64
	Hops   uint8
	// OnBranch is set by the destination, its ancestors and its descendants.
	OnBranch bool
}

// Records are changes to what a neighbour has been told.
type Records struct {
	Members     []Member
	MembersGone []ether.Addr
	Routes      []Route
	RoutesGone  []ether.Addr
	Adverts     []Advert
	AdvertsGone []AdvertKey
}

// Chunks encodes the records in parts that each fit an update. Withdrawals come
// first, so that a full table has room for what follows.
func (r *Records) Chunks() [][]byte {
	var chunks [][]byte
	w := &writer{}
	finish := func() {
		w.close()
		if len(w.b) > maxRecords {
			cut := w.start - fieldHeaderLen
			chunks = append(chunks, w.b[:cut:cut])
			w.b = w.b[cut:]
		}
	}
	for _, id := range r.MembersGone {
		w.open(fieldMemberGone).addr(id)
		finish()
	}
	for _, id := range r.RoutesGone {
		w.open(fieldRouteGone).addr(id)
		finish()
	}
	for _, key := range r.AdvertsGone {
		w.open(fieldAdvertGone).addr(key.Origin).u8(key.Part)
		finish()
	}
	for _, m := range r.Members {
		w.open(fieldMember).addr(m.ID).u64(m.Boot).u32(m.Version).u32(m.Epoch).addr(ether.Addr(m.Address.MAC())).u8(m.Hops).name(m.Name)
		finish()
	}
	for _, route := range r.Routes {
		w.open(fieldRoute).addr(route.To).u64(route.Metric).u8(route.Hops).u8(bit(route.OnBranch, 1))
		finish()
	}
	for _, advert := range r.Adverts {
		w.open(fieldAdvert).addr(advert.Origin).u8(advert.Part).u64(advert.Sequence).raw([]byte(advert.Body))
		finish()
	}
	if len(w.b) > 0 {
		chunks = append(chunks, w.b)
	}
	return chunks
}

// UpdateBody numbers a chunk.
func UpdateBody(sequence uint32, chunk []byte) []byte {
	return new(writer).u32(sequence).raw(chunk).b
}

// ParseUpdate decodes an update. It keeps no reference to body.
func ParseUpdate(body []byte) (sequence uint32, records Records, err error) {
	message := reader{rest: body}
	sequence = message.u32()
	for kind, r := range message.fields() {
		switch kind {
		case fieldMember:
			records.Members = append(records.Members, Member{
				ID:      r.addr(),
				Boot:    r.u64(),
				Version: r.u32(),
				Epoch:   r.u32(),
				Address: hlmac.FromMAC(uint64(r.addr())),
				Hops:    r.u8(),
				Name:    r.name(),
			})
		case fieldMemberGone:
			records.MembersGone = append(records.MembersGone, r.addr())
		case fieldRoute:
			records.Routes = append(records.Routes, Route{To: r.addr(), Metric: min(r.u64(), maxMetric), Hops: r.u8(), OnBranch: r.u8()&1 != 0})
		case fieldRouteGone:
			records.RoutesGone = append(records.RoutesGone, r.addr())
		case fieldAdvert:
			advert := Advert{AdvertKey: AdvertKey{Origin: r.addr(), Part: r.u8()}, Sequence: r.u64()}
			advert.Body = string(r.rest)
			_, err := advert.Content()
			records.Adverts = append(records.Adverts, advert)
			r.require(err == nil && len(advert.Body) <= maxAdvert)
		case fieldAdvertGone:
			records.AdvertsGone = append(records.AdvertsGone, AdvertKey{Origin: r.addr(), Part: r.u8()})
		default:
		}
	}
	if message.malformed {
		return 0, Records{}, ErrMalformed
	}
	return sequence, records, nil
}
