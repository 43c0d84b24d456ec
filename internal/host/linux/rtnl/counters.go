package rtnl

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/nic"
)

// CounterReader keeps its socket and buffer, since an idle daemon does little else than use it.
type CounterReader struct {
	fd      int
	request []byte
	buffer  []byte
	all     map[int]nic.Counters
}

const (
	statsHeaderLen = 12 // of an if_stats_msg
	statsLink64    = 1
	// These are offsets in rtnl_link_stats64.
	receivedAt, sentAt, sendDropsAt = 0, 8, 7 * 8
)

// NewCounterReader opens a reader.
func NewCounterReader() (*CounterReader, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	header := make([]byte, statsHeaderLen)
	nl.NativeEndian().PutUint32(header[8:], 1<<(statsLink64-1))
	request := nl.NewNetlinkRequest(unix.RTM_GETSTATS, unix.NLM_F_DUMP)
	request.AddRawData(header)
	return &CounterReader{fd: fd, request: request.Serialize(), buffer: make([]byte, 32<<10), all: map[int]nic.Counters{}}, nil
}

// Close releases the reader.
func (r *CounterReader) Close() { _ = unix.Close(r.fd) }

// Counters implements nic.Meter.
func (r *CounterReader) Counters() (map[int]nic.Counters, error) {
	clear(r.all)
	if _, err := unix.Write(r.fd, r.request); err != nil {
		return nil, err
	}
	for {
		n, err := unix.Read(r.fd, r.buffer)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			return nil, err
		}
		messages, err := syscall.ParseNetlinkMessage(r.buffer[:n])
		if err != nil {
			return nil, err
		}
		for _, message := range messages {
			switch message.Header.Type {
			case unix.NLMSG_DONE:
				return r.all, nil
			case unix.NLMSG_ERROR:
				return nil, errors.New("the kernel has refused to list its counters")
			default:
				r.add(message.Data)
			}
		}
	}
}

func (r *CounterReader) add(message []byte) {
	native := nl.NativeEndian()
	attributes, _ := nl.ParseRouteAttr(message[statsHeaderLen:]) // what cannot be read is left out
	for _, attribute := range attributes {
		if figures := attribute.Value; attribute.Attr.Type == statsLink64 && len(figures) >= sendDropsAt+8 {
			r.all[int(native.Uint32(message[4:]))] = nic.Counters{
				Received:  native.Uint64(figures[receivedAt:]),
				Sent:      native.Uint64(figures[sentAt:]),
				SendDrops: native.Uint64(figures[sendDropsAt:]),
			}
		}
	}
}
