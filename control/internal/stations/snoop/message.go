package snoop

import (
	"encoding/binary"
	"net/netip"
	"time"

	"bridged/internal/frame/inet"
)

// Record types of IGMPv3 and MLDv2.
const (
	modeIsInclude = 1 + iota
	modeIsExclude
	changeToInclude
	changeToExclude
	allowNewSources
	blockOldSources
)

type action uint8

const (
	join action = iota
	// joinV1 is the report of a host that sends no leave, and makes routers ignore those of others.
	joinV1
	leave
)

type membership struct {
	group  netip.Addr
	action action
}

// query is a general query's timing.
type query struct {
	response, interval time.Duration
	dialect            dialect
}

// dialect is what hosts take over from a query, so that one in the querier's name must say the same.
type dialect struct {
	// isOld stands for IGMPv2 or MLDv1, which have neither of the others.
	isOld                    bool
	robustness, intervalCode byte
}

// layout says where IGMP and MLD differ.
type layout struct{ addressLen, groupAt int }

func layoutOf(isV6 bool) layout {
	if isV6 {
		return layout{addressLen: 16, groupAt: 8}
	}
	return layout{addressLen: 4, groupAt: 4}
}

func (l layout) address(b []byte) netip.Addr {
	address, _ := netip.AddrFromSlice(b[:l.addressLen])
	return address
}

// parseQuery returns no query for one about a single group or some sources.
func parseQuery(body []byte, isV6 bool) (general *query, sound bool) {
	l := layoutOf(isV6)
	end := l.groupAt + l.addressLen
	if len(body) < end || len(body) > end && len(body) < end+4 {
		return nil, false
	}
	if !l.address(body[l.groupAt:]).IsUnspecified() {
		return nil, true
	}
	q := &query{interval: defaultInterval, dialect: dialect{isOld: len(body) == end}}
	code := uint(body[1])
	mantissaBits := uint(4)
	unit := 100 * time.Millisecond
	if isV6 {
		code = uint(binary.BigEndian.Uint16(body[4:]))
		mantissaBits = 12
		unit = time.Millisecond
	}
	if !q.dialect.isOld {
		if sources := binary.BigEndian.Uint16(body[end+2:]); sources > 0 {
			return nil, true
		}
		code = expand(code, mantissaBits)
		q.dialect.robustness = body[end] & 7
		q.dialect.intervalCode = body[end+1]
		robustness := max(time.Duration(q.dialect.robustness), 2)
		q.interval = max(q.interval, robustness*time.Duration(expand(uint(q.dialect.intervalCode), 4))*time.Second)
	}
	q.response = time.Duration(code) * unit
	if code == 0 {
		q.response = defaultResponse // IGMPv1
	}
	return q, true
}

// expand decodes the floating-point form that large codes take (RFC 3376 4.1.1, RFC 3810 5.1.3).
func expand(code, mantissaBits uint) uint {
	if code < 8<<mantissaBits {
		return code
	}
	return (code&(1<<mantissaBits-1) | 1<<mantissaBits) << (code>>mantissaBits&7 + 3)
}

// parseReport ignores sources: whoever wants any of a group gets all of it.
// Giving up a source counts as a leave, since it may have been the last.
func parseReport(body []byte, isV6 bool) (changes []membership, sound bool) {
	l := layoutOf(isV6)
	if kind := body[0]; kind != inet.IGMPv3Report && kind != inet.MLDv2Report {
		if len(body) < l.groupAt+l.addressLen {
			return nil, false
		}
		actions := map[byte]action{inet.IGMPv1Report: joinV1, inet.IGMPLeave: leave, inet.MLDDone: leave}
		return []membership{{group: l.address(body[l.groupAt:]), action: actions[kind]}}, true
	}
	if len(body) < 8 {
		return nil, false
	}
	rest := body[8:]
	for range binary.BigEndian.Uint16(body[6:]) {
		if len(rest) < 4 {
			return nil, false
		}
		sources := int(binary.BigEndian.Uint16(rest[2:]))
		size := 4 + (1+sources)*l.addressLen + 4*int(rest[1])
		if len(rest) < size {
			return nil, false
		}
		switch kind, group := rest[0], l.address(rest[4:]); {
		case kind == modeIsExclude || kind == changeToExclude, sources > 0 && (kind == modeIsInclude || kind == changeToInclude || kind == allowNewSources):
			changes = append(changes, membership{group: group, action: join})
		case kind == changeToInclude, kind == blockOldSources && sources > 0:
			changes = append(changes, membership{group: group, action: leave})
		}
		rest = rest[size:]
	}
	return changes, true
}
