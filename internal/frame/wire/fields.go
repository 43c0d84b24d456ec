package wire

import (
	"encoding/binary"
	"iter"
	"net/netip"
	"strings"
	"unicode"

	"bridged/internal/frame/ether"
)

// MaxName is the longest name of a bridge or port, in bytes.
const MaxName = 64

// maxInterfaceName is the kernel's.
const maxInterfaceName = 15

// fieldType names a field. Fields are type (1), length (2) and value. A reader
// skips types that it does not know, and bytes after those that it expects.
type fieldType uint8

const fieldHeaderLen = 3

// reader takes values off a buffer. Past the end it yields zeros, and the buffer counts as malformed.
type reader struct {
	rest      []byte
	malformed bool
}

var zeros [8]byte

func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.rest = nil
		r.malformed = true
		return zeros[:min(n, len(zeros))]
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

// require makes the buffer count as malformed unless a condition holds.
func (r *reader) require(holds bool) { r.malformed = r.malformed || !holds }

func (r *reader) u8() uint8        { return r.take(1)[0] }
func (r *reader) u16() uint16      { return binary.BigEndian.Uint16(r.take(2)) }
func (r *reader) u32() uint32      { return binary.BigEndian.Uint32(r.take(4)) }
func (r *reader) u64() uint64      { return binary.BigEndian.Uint64(r.take(8)) }
func (r *reader) addr() ether.Addr { return ether.ReadAddr(r.take(ether.AddrLen)) }

func (r *reader) name() string {
	raw := r.take(int(r.u8()))
	r.require(len(raw) <= MaxName)
	return Printable(string(raw))
}

// text is a name that may be long.
func (r *reader) text() string { return Printable(string(r.take(int(r.u16())))) }

// ip is not valid unless it has 4 bytes or 16.
func (r *reader) ip() netip.Addr {
	address, _ := netip.AddrFromSlice(r.take(int(r.u8())))
	return address
}

// parsed is a parser's result: the value, or nothing of it if the bytes were malformed.
func parsed[T any](value T, isMalformed bool) (T, error) {
	if isMalformed {
		var none T
		return none, ErrMalformed
	}
	return value, nil
}

// Printable replaces what is not, since text from the wire ends up in terminals and logs.
func Printable(raw string) string {
	return strings.Map(func(c rune) rune {
		if c == unicode.ReplacementChar || !unicode.IsPrint(c) {
			return '?'
		}
		return c
	}, raw)
}

// fields yields the rest as fields. It ends after one that is cut short or that its reader finds malformed, and then so is r.
func (r *reader) fields() iter.Seq2[fieldType, *reader] {
	return func(yield func(fieldType, *reader) bool) {
		for len(r.rest) > 0 && !r.malformed {
			kind := fieldType(r.u8())
			value := reader{rest: r.take(int(r.u16()))}
			if r.malformed || !yield(kind, &value) {
				return
			}
			r.malformed = value.malformed
		}
	}
}

// writer builds fields.
type writer struct {
	b     []byte
	start int // of the open field's value
}

func (w *writer) open(kind fieldType) *writer {
	w.b = append(w.b, byte(kind), 0, 0)
	w.start = len(w.b)
	return w
}

func (w *writer) close() { binary.BigEndian.PutUint16(w.b[w.start-2:], uint16(len(w.b)-w.start)) }

func (w *writer) u8(v uint8) *writer        { w.b = append(w.b, v); return w }
func (w *writer) u16(v uint16) *writer      { w.b = binary.BigEndian.AppendUint16(w.b, v); return w }
func (w *writer) u32(v uint32) *writer      { w.b = binary.BigEndian.AppendUint32(w.b, v); return w }
func (w *writer) u64(v uint64) *writer      { w.b = binary.BigEndian.AppendUint64(w.b, v); return w }
func (w *writer) addr(v ether.Addr) *writer { w.b = v.Append(w.b); return w }
func (w *writer) raw(v []byte) *writer      { w.b = append(w.b, v...); return w }

func (w *writer) name(v string) *writer {
	v = v[:min(len(v), MaxName)]
	w.b = append(append(w.b, byte(len(v))), v...)
	return w
}

func (w *writer) text(v string, longest int) *writer {
	v = v[:min(len(v), longest)]
	return w.u16(uint16(len(v))).raw([]byte(v))
}

func (w *writer) ip(v netip.Addr) *writer { return w.u8(uint8(v.BitLen() / 8)).raw(v.AsSlice()) }

func (w *writer) interfaceName(v string) *writer { return w.name(v[:min(len(v), maxInterfaceName)]) }
