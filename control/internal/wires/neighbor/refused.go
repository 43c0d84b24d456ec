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

// Refused lists the daemons that have lately been heard in vain.
func (w *Wire) Refused(now mono.Time) []Sighting {
	return slices.DeleteFunc(slices.Clone(w.refused), func(s Sighting) bool { return now >= s.until })
}

func (w *Wire) keyRefusal(envelope *wire.Envelope) Refusal {
	switch {
	case len(w.Keys) == 0:
		return NoKeyHere
	case !envelope.IsSigned():
		return NoKeyThere
	default:
		return OtherKey
	}
}

func (w *Wire) refuse(now mono.Time, hello *wire.Hello, why Refusal) {
	sighting := Sighting{Sender: hello.Sender, Refusal: why, Since: now, until: now.Add(sightingLasts), namedAt: now}
	w.refused = slices.DeleteFunc(w.refused, func(s Sighting) bool { return now >= s.until })
	if i := slices.IndexFunc(w.refused, func(s Sighting) bool { return s.isOf(hello) }); i >= 0 {
		w.refused[i].renew(&sighting)
	} else if len(w.refused) < w.maxSightings() {
		w.refused = append(w.refused, sighting)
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

func (w *Wire) maxSightings() int {
	if w.Role == config.RoleGuest {
		return 1
	}
	return wire.MaxHeard
}

// forgive ends the refusal of a daemon that has become a neighbour.
func (w *Wire) forgive(hello *wire.Hello) {
	w.refused = slices.DeleteFunc(w.refused, func(s Sighting) bool { return s.isOf(hello) })
}

// HearForMedium takes a message with a receiver, which has no place on a wire.
func (w *Wire) HearForMedium(now mono.Time, envelope *wire.Envelope) {
	if envelope.Kind != wire.KindHello {
		return
	}
	if hello, err := wire.ParseHello(envelope.Body); err == nil {
		w.refuse(now, &hello, OtherMedium)
	}
}
