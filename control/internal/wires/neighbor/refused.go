package neighbor

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/wire"
)

// sightingLasts is several of the hellos that go where no daemon answers.
const sightingLasts = 5 * time.Second

// Refusal says why a daemon is not taken as a neighbour.
type Refusal uint8

// The refusals.
const (
	// AccessRole is that of a port that may not become core.
	AccessRole Refusal = iota
	// Confined is that of a port whose settings hold its hosts back.
	Confined
	OtherKey
	NoKeyThere
	NoKeyHere
	// OtherMedium is for a daemon that takes this wire for a shared medium.
	OtherMedium
)

// Sighting is a daemon that was heard and refused. Nothing proves what it says of itself.
type Sighting struct {
	wire.Sender
	Refusal Refusal
	Since   mono.Time
	until   mono.Time
	// namedAt is when Sender was taken. It stays for a while, so that new names do not fill the log.
	namedAt mono.Time
}

func (s *Sighting) isOf(hello *wire.Hello) bool {
	return s.Bridge == hello.Bridge && s.PortName == hello.PortName
}

// refusals are the daemons that have lately been heard in vain on one wire.
type refusals struct{ sightings []Sighting }

// Refused lists them.
func (r *refusals) Refused(now mono.Time) []Sighting {
	return slices.DeleteFunc(slices.Clone(r.sightings), func(s Sighting) bool { return now >= s.until })
}

func keyRefusal(keys wire.Keys, envelope *wire.Envelope) Refusal {
	switch {
	case len(keys) == 0:
		return NoKeyHere
	case !envelope.IsSigned():
		return NoKeyThere
	default:
		return OtherKey
	}
}

// refuse notes a daemon. A guest port keeps only one, since its host can make up any number.
func (r *refusals) refuse(now mono.Time, hello *wire.Hello, why Refusal, role config.Role) {
	limit := wire.MaxHeard
	if role == config.RoleGuest {
		limit = 1
	}
	sighting := Sighting{Sender: hello.Sender, Refusal: why, Since: now, until: now.Add(sightingLasts), namedAt: now}
	r.sightings = slices.DeleteFunc(r.sightings, func(s Sighting) bool { return now >= s.until })
	if i := slices.IndexFunc(r.sightings, func(s Sighting) bool { return s.isOf(hello) }); i >= 0 {
		r.sightings[i].renew(&sighting)
	} else if len(r.sightings) < limit {
		r.sightings = append(r.sightings, sighting)
	}
}

func (s *Sighting) renew(latest *Sighting) {
	s.until = latest.until
	if latest.namedAt.Sub(s.namedAt) >= sightingLasts {
		s.Sender = latest.Sender
		s.Refusal = latest.Refusal
		s.namedAt = latest.namedAt
	}
}

// forgive ends the refusal of a daemon that has become a neighbour.
func (r *refusals) forgive(hello *wire.Hello) {
	r.sightings = slices.DeleteFunc(r.sightings, func(s Sighting) bool { return s.isOf(hello) })
}

// HearForMedium takes a message with a receiver, which has no place on a wire.
func (w *Wire) HearForMedium(now mono.Time, envelope *wire.Envelope) {
	if envelope.Kind != wire.KindHello {
		return
	}
	if hello, err := wire.ParseHello(envelope.Body); err == nil {
		w.refuse(now, &hello, OtherMedium, w.Role)
	}
}
