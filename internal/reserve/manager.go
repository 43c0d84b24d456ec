package reserve

import "bridged/internal/frame/wire"

// Channels is how many parts a link's reservable rate has.
const Channels = 100

// Manager books the channels of one direction of a link.
type Manager struct {
	// Reservable is in kbit/s, as all rates here are.
	Reservable uint32
	Load       wire.LinkLoad
	Booked     int
	// bookings holds each reservation's paths. They never carry frames at the
	// same time, so a reservation takes only as much as its largest path.
	bookings map[wire.ReservationID]map[uint16]int
}

// Free returns the rate that is not booked.
func (m *Manager) Free() uint32 {
	return uint32(uint64(m.Reservable) * uint64(Channels-m.Booked) / Channels)
}

func (m *Manager) held(id wire.ReservationID) (channels int) {
	for _, taken := range m.bookings[id] {
		channels = max(channels, taken)
	}
	return channels
}

// book reports whether the rate fits and leaves more than spare channels, if it takes any more.
func (m *Manager) book(path wire.PathID, rate uint32, spare int) bool {
	if m.Reservable == 0 || rate > m.Reservable {
		return false
	}
	channels := int((uint64(rate)*Channels + uint64(m.Reservable) - 1) / uint64(m.Reservable))
	more := max(channels-m.held(path.ReservationID), 0)
	if _, twice := m.bookings[path.ReservationID][path.Generation]; twice || more > 0 && Channels-m.Booked-more <= spare {
		return false
	}
	if m.bookings[path.ReservationID] == nil {
		m.bookings[path.ReservationID] = map[uint16]int{}
	}
	m.bookings[path.ReservationID][path.Generation] = channels
	m.Booked += more
	return true
}

func (m *Manager) unbook(path wire.PathID) {
	before := m.held(path.ReservationID)
	delete(m.bookings[path.ReservationID], path.Generation)
	if len(m.bookings[path.ReservationID]) == 0 {
		delete(m.bookings, path.ReservationID)
	}
	m.Booked -= before - m.held(path.ReservationID)
}

// updateLoad is the paper's figure 3.
func (m *Manager) updateLoad(config *Config) {
	switch free := Channels - m.Booked; {
	case free == 0 || m.Reservable == 0:
		m.Load = wire.Full
	case free <= config.Congested:
		m.Load = wire.Congested
	case free >= config.Relieved:
		m.Load = wire.Normal
	default:
		m.Load = min(m.Load, wire.Congested)
	}
}
