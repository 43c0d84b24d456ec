package labnet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
)

// Settle waits until the running daemons are one island, with every port open
// that has a carrier and a neighbour.
func (n *Network) Settle() error {
	running := slices.DeleteFunc(slices.Clone(n.Bridges), func(b *Bridge) bool { return b.Daemon == nil || b.Daemon.Ended() })
	var before string
	return n.Wait(func() error {
		var now string
		digests := map[uint32]bool{}
		for _, b := range running {
			routes, err := b.settledRoutes(len(running), len(running) < len(n.Bridges))
			if err != nil {
				return err
			}
			now += routes
			status, err := b.Daemon.Status()
			if err != nil {
				return err
			}
			if status.ShortPaths == "balanced" {
				digests[status.Digest] = true
			}
		}
		if len(digests) > 1 || digests[0] {
			return errors.New("the balanced paths are not ready")
		}
		if now != before {
			before = now
			return errors.New("the routes keep changing")
		}
		return nil
	})
}

func (b *Bridge) settledRoutes(members int, mayBeSilent bool) (string, error) {
	ports, portsErr := lab.Ask(b.Daemon, rpc.GetPorts)
	routes, routesErr := lab.Ask(b.Daemon, rpc.GetRoutes)
	if err := cmp.Or(portsErr, routesErr); err != nil {
		return "", err
	}
	for _, port := range ports.Ports {
		isOpen := port.State == api.StateForwarding || port.State == api.StateCross
		isExcused := port.Reason == "silent" && (mayBeSilent || port.Medium != "")
		if !isOpen && port.Kind != api.KindDown && !isExcused {
			return "", fmt.Errorf("%s of %s is %s, %s %s", port.Name, b.Name, port.State, port.Kind, port.Reason)
		}
	}
	if len(routes.Routes) != members-1 || slices.ContainsFunc(routes.Routes, func(r api.Route) bool { return r.HURPPort == "" }) {
		return "", fmt.Errorf("%s has routes to %d of %d bridges", b.Name, len(routes.Routes), members-1)
	}
	return fmt.Sprint(routes), nil
}
