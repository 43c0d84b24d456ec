package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// admitsHost keeps a page in the admin's browser from reading a loopback listener under a name of its own, by DNS rebinding.
func admitsHost(listensOn string, r *http.Request) bool {
	chosen := hostName(listensOn)
	local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	listensEverywhere := chosen == "" || net.ParseIP(chosen).IsUnspecified()
	if listensEverywhere || !isTCP || !local.IP.IsLoopback() {
		return true
	}
	asked := hostName(r.Host)
	if address, err := netip.ParseAddr(asked); err == nil {
		return address.IsLoopback()
	}
	// No browser leaves the name out.
	return asked == "" || asked == chosen || asked == "localhost" || strings.HasSuffix(asked, ".localhost")
}

func hostName(hostAndPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostAndPort}).Hostname()), ".")
}
