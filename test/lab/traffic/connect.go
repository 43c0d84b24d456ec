package traffic

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"bridged/internal/demo/lab"
)

// Connect opens a TCP connection to an address in another box. The caller closes both ends.
func Connect(from, to *lab.Namespace, address netip.Addr) (client, server net.Conn, err error) {
	var listener net.Listener
	err = to.Do(func() (err error) {
		listener, err = net.Listen("tcp", netip.AddrPortFrom(address, 0).String())
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	err = from.Lab.Wait(func() error {
		return from.Do(func() (err error) {
			client, err = net.DialTimeout("tcp", listener.Addr().String(), 5*time.Second)
			return err
		})
	})
	if err != nil {
		return nil, nil, err
	}
	if server, err = listener.Accept(); err != nil {
		return nil, nil, errors.Join(err, client.Close())
	}
	return client, server, nil
}
