package wire

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"bridged/internal/frame/ether"
)

const (
	envelopeLen = prefixLen + 31
	tagLen      = 16
	// MaxKeys is how many keys may be in use at once, for changing them.
	MaxKeys = 4
)

// Keys are the shared secrets. A message is signed with each and accepted if
// any one fits, so daemons agree as long as they have one in common.
type Keys [][]byte

// Envelope is the part that all link messages have.
type Envelope struct {
	Source ether.Addr
	// Receiver is the NIC that a message on a shared medium is for. It is zero on a wire and in a beacon.
	Receiver ether.Addr
	Kind     Kind
	// Session is a random number that names the sending port until it restarts.
	Session uint64
	// Counter rises with every message of a session.
	Counter uint64
	// Token is the receiver's challenge, which ties a message to one adjacency. Hellos have none.
	Token uint64
	Body  []byte

	signed, tags []byte
}

// Overhead is what an envelope adds to its body, beyond the Ethernet header.
func (k Keys) Overhead() int { return envelopeLen + tagLen*len(k) }

// Frame returns the message, signed with every key.
func (e *Envelope) Frame(keys Keys) []byte {
	frame := make([]byte, 0, ether.HeaderLen+keys.Overhead()+len(e.Body))
	w := writer{b: ether.AppendHeader(frame, ether.NearestBridge, e.Source, ether.TypeBridged)}
	w.u64(0).u64(e.Session).u64(e.Counter).u64(e.Token).addr(e.Receiver).u8(uint8(len(keys))).raw(e.Body)
	putPrefix(w.b[ether.HeaderLen:], e.Kind, envelopeLen, len(e.Body)+tagLen*len(keys))
	signed := w.b
	for _, key := range keys {
		w.raw(tag(key, signed))
	}
	return w.b
}

// ParseEnvelope reads a link message. The body is a part of frame.
func ParseEnvelope(frame []byte) (Envelope, error) {
	kind, header, payload, err := split(frame, envelopeLen)
	if err != nil {
		return Envelope{}, err
	}
	keys := int(header[envelopeLen-1])
	bodyLen := len(payload) - keys*tagLen
	if kind < KindHello || keys > MaxKeys || bodyLen < 0 {
		return Envelope{}, ErrMalformed
	}
	be := binary.BigEndian
	return Envelope{
		Source: ether.Source(frame), Receiver: ether.ReadAddr(header[32:]), Kind: kind,
		Session: be.Uint64(header[8:]), Counter: be.Uint64(header[16:]), Token: be.Uint64(header[24:]),
		Body:   payload[:bodyLen],
		signed: frame[:ether.HeaderLen+len(header)+bodyLen], tags: payload[bodyLen:],
	}, nil
}

// Authentic reports whether a parsed message shares a key with keys, or neither has any.
func (e *Envelope) Authentic(keys Keys) bool {
	for _, key := range keys {
		want := tag(key, e.signed)
		for rest := e.tags; len(rest) > 0; rest = rest[tagLen:] {
			if hmac.Equal(want, rest[:tagLen]) {
				return true
			}
		}
	}
	return len(keys) == 0 && len(e.tags) == 0
}

// IsSigned reports whether a parsed message bears a tag of any key.
func (e *Envelope) IsSigned() bool { return len(e.tags) > 0 }

func tag(key, message []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(message)
	return mac.Sum(nil)[:tagLen]
}

// ProbeBody returns the body of a probe or of its answer: a size, then padding up to length.
func ProbeBody(size, length int) []byte {
	body := make([]byte, max(length, 2))
	binary.BigEndian.PutUint16(body, uint16(size))
	return body
}

// ParseProbe returns the size that a probe tests or an answer confirms.
func ParseProbe(body []byte) (int, error) {
	r := reader{rest: body}
	size := int(r.u16())
	return parsed(size, r.malformed)
}
