package render

import (
	"fmt"
	"io"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
)

// Reservations prints a bridge's reservations, and under them its links.
func Reservations(out io.Writer, doc api.Reservations) error {
	err := list(out, doc.Reservations, "No reservation was made here.", "ID,FROM,TO,VLAN,PCP,RATE,STATE,PATH", func(r api.Reservation) []string {
		pcp := "any"
		if r.PCP != nil {
			pcp = number(*r.PCP)
		}
		return []string{
			number(r.ID), r.From.String(), r.To.String(), when(r.VLAN != 0, number(r.VLAN)), pcp,
			bitrate.Rate(r.Rate).String(), string(r.State), strings.Join(r.Path, " > ") + r.Reason,
		}
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(out)
	return list(out, doc.Links, "This bridge has no core links.", "PORT,TO,RESERVABLE,FREE,STATE", func(l api.Bandwidth) []string {
		return []string{l.Port, l.Neighbor, bitrate.Rate(l.Reservable).String(), bitrate.Rate(l.Free).String(), l.State}
	})
}
