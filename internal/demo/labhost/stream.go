package labhost

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// maxStream ends a stream that nobody stops.
	maxStream = 2 * time.Minute
	// maxCatchUp is well within what the daemon lets a stream run ahead of its rate.
	maxCatchUp = 20 * time.Millisecond
)

// Stream is a steady series of probes from one host to another.
type Stream struct {
	probe    Probe
	interval time.Duration
	to       *Host
	sentAt   []time.Time
	sent     atomic.Uint32
	stopping atomic.Bool
	stopped  chan struct{}
}

// Stream starts to send a probe in each interval.
func (h *Host) Stream(to *Host, probe Probe, interval time.Duration) (*Stream, error) {
	if err := to.Listen(); err != nil {
		return nil, err
	}
	if err := to.socket.Stamp(); err != nil {
		return nil, err
	}
	s := &Stream{probe: probe, interval: interval, to: to, stopped: make(chan struct{})}
	go func() {
		defer close(s.stopped)
		start := time.Now()
		for due := start; !s.stopping.Load() && time.Since(start) < maxStream; {
			s.sentAt = append(s.sentAt, time.Now())
			_ = h.Send(probe.Frame(s.sent.Load())) // a refused probe is a lost one
			s.sent.Add(1)
			due = nextDue(due, time.Now(), interval)
			// Go's timers are too coarse for a millisecond.
			pause := unix.NsecToTimespec(max(0, int64(time.Until(due))))
			_ = unix.Nanosleep(&pause, nil)
		}
	}()
	h.Box.Lab.OnClose(func() error { s.halt(); return nil })
	return s, nil
}

// nextDue keeps the pace, but does not make up for a long stall with a burst.
func nextDue(last, now time.Time, interval time.Duration) time.Time {
	due := last.Add(interval)
	if now.Sub(due) > maxCatchUp {
		return now
	}
	return due
}

func (s *Stream) halt() {
	s.stopping.Store(true)
	<-s.stopped
}

// Flowing waits until a number of probes in a row, all sent from now on, have arrived.
func (s *Stream) Flowing(inARow int) error {
	from := s.sent.Load()
	return s.to.Box.Lab.Wait(func() error {
		if got := s.to.Arrivals(s.probe.Series); len(got) >= inARow {
			if first := got[len(got)-inARow].Sequence; first >= from && got[len(got)-1].Sequence-first < uint32(inARow) {
				return nil
			}
		}
		return fmt.Errorf("the stream to %s does not flow", s.to.Box.Name)
	})
}

// StreamResult is what the receiver saw, up to the last probe that arrived.
type StreamResult struct {
	Received, Lost, Duplicates, Reordered int
	// Gap is the longest time between two arrivals.
	Gap time.Duration
	// Pause is what Gap would be if the sender and the receiver were never late.
	Pause time.Duration
	// Stall is the longest that the sender was late, which is a sign of a busy machine.
	Stall  time.Duration
	Delays []time.Duration
}

// Stop ends the stream.
func (s *Stream) Stop() (r StreamResult) {
	s.halt()
	seen := map[uint32]bool{}
	highest := -1
	arrivals := s.to.Arrivals(s.probe.Series)
	for i, arrival := range arrivals {
		if i > 0 {
			r.Gap = max(r.Gap, arrival.At.Sub(arrivals[i-1].At))
		}
		if seen[arrival.Sequence] {
			r.Duplicates++
			continue
		}
		seen[arrival.Sequence] = true
		highest = max(highest, int(arrival.Sequence))
		r.Delays = append(r.Delays, arrival.At.Sub(s.sentAt[arrival.Sequence]))
	}
	for i := 1; i < len(s.sentAt); i++ {
		r.Stall = max(r.Stall, s.sentAt[i].Sub(s.sentAt[i-1])-s.interval)
	}
	r.Pause = longestWait(s.sentAt, arrivals) + s.interval
	r.Received = len(seen)
	r.Reordered = countOvertaken(arrivals)
	r.Lost = highest + 1 - len(seen)
	return r
}

// longestWait is the longest time from sending a probe until it, or a later one, entered the last cable.
func longestWait(sentAt []time.Time, arrivals []Arrival) (longest time.Duration) {
	var awaited uint32
	for _, arrival := range arrivals {
		if arrival.Sequence >= awaited {
			longest = max(longest, arrival.onCable.Sub(sentAt[awaited]))
			awaited = arrival.Sequence + 1
		}
	}
	return longest
}

// countOvertaken counts the probes that a later one was ahead of already when they entered the last cable. A veth
// keeps a queue for each CPU, so it may itself reorder what a qdisc's timer sends on one and a process on another.
func countOvertaken(arrivals []Arrival) (count int) {
	seen := map[uint32]bool{}
	var highest uint32
	for i, late := range arrivals {
		wasAhead := func(a Arrival) bool { return a.Sequence > late.Sequence && !a.onCable.After(late.onCable) }
		if late.Sequence < highest && !seen[late.Sequence] && slices.ContainsFunc(arrivals[:i], wasAhead) {
			count++
		}
		seen[late.Sequence] = true
		highest = max(highest, late.Sequence)
	}
	return count
}

func (r StreamResult) String() string {
	return fmt.Sprintf("%d received, %d lost, %d doubled, %d out of order, longest gap %v", r.Received, r.Lost, r.Duplicates, r.Reordered, r.Gap.Round(100*time.Microsecond))
}
