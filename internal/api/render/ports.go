package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
)

// Ports has a row for each port, and under them the forms of its frames and what it has dropped.
func Ports(doc api.Ports) string {
	heading := "PORT,KIND,ROLE,STATE,NEIGHBOR,SPEED,COST,MTU,VLANS,RECEIVED,SENT,QUEUED,CHANGED"
	text := list(doc.Ports, "No ports.", heading, func(p api.Port) []string {
		return []string{
			p.Name, describeKind(&p), p.Role, string(p.State), describeNeighbor(&p), describeSpeed(&p), number(p.Cost), number(p.MTU),
			describeVLANs(&p), number(p.Received.Frames), number(p.Sent.Frames), number(queued(&p)), ago(p.ChangedAt),
		}
	})
	perPort := func(describe func(*api.Port) string) (lines []string) {
		for i := range doc.Ports {
			if text := describe(&doc.Ports[i]); text != "" {
				lines = append(lines, doc.Ports[i].Name+": "+text)
			}
		}
		return lines
	}
	return text +
		section("Descriptions", perPort(func(p *api.Port) string { return p.Description })) +
		section("Hosts' frames on core links, received and sent", perPort(describeForms)) +
		section("Dropped frames", perPort(describeDrops))
}

// Port has all about one.
func Port(p *api.Port) string {
	var table Table
	row := func(name, text string) {
		if text != "" {
			table.Row(name, text)
		}
	}
	row("Port", fmt.Sprintf("%s (number %d)", p.Name, p.Number))
	row("Description", p.Description)
	row("Kind", describeKind(p))
	row("Spanning tree", fmt.Sprintf("%s, %s, cost %d", p.Role, p.State, p.Cost))
	row("Neighbor", describeNeighbor(p))
	if p.LLDP != nil {
		row("Its port's description", p.LLDP.PortDescription)
		row("Its address", p.LLDP.Address)
	}
	row("Speed", describeSpeed(p))
	row("MTU", number(p.MTU))
	row("VLANs", describeVLANs(p))
	row("Last change", when(!p.ChangedAt.IsZero(), api.Stamp(p.ChangedAt)+", "+ago(p.ChangedAt)))
	row("Received", fmt.Sprintf("%d frames, %d bytes", p.Received.Frames, p.Received.Bytes))
	row("Sent", fmt.Sprintf("%d frames, %d bytes", p.Sent.Frames, p.Sent.Bytes))
	row("Hosts' frames in and out", describeForms(p))
	row("Queued", Count(queued(p), "frame"))
	row("Dropped", describeDrops(p))
	return table.String()
}

// ago is empty for a port that has never changed.
func ago(t time.Time) string {
	return when(!t.IsZero(), api.Span(max(int64(time.Since(t).Seconds()), 0))+" ago")
}

func describeKind(p *api.Port) string {
	isAccess := p.Kind == api.KindAccess
	detail := cmp.Or(p.Reason, when(p.Protocol == "stp", "stp"), when(p.Guest && isAccess, "guest"), when(p.Edge && isAccess, "edge"))
	return qualified(string(p.Kind), detail, when(p.Backup, "backup link"), describeUplinkPort(p))
}

func describeUplinkPort(p *api.Port) string {
	if p.Uplink == api.UplinkDown {
		return when(p.Kind == api.KindDown, "uplink")
	}
	return when(p.Uplink != "", string(p.Uplink)+" uplink")
}

func describeNeighbor(p *api.Port) string {
	switch {
	case p.Neighbor != "":
		return p.Neighbor
	case p.LLDP != nil:
		return fmt.Sprintf("%s (%s)", p.LLDP.Name, p.LLDP.Port)
	default:
		return when(p.LostNeighbor != "", p.LostNeighbor+" (lost)")
	}
}

func describeSpeed(p *api.Port) string { return when(p.Speed > 0, api.SpeedText(p.Speed)) }

func describeVLANs(p *api.Port) string {
	vlans := strings.Trim(when(p.PVID != 0, fmt.Sprintf("%d untagged,", p.PVID))+p.Tagged, ",")
	return cmp.Or(vlans, when(p.UntaggedOnly, "untagged"), "all")
}

func queued(p *api.Port) (frames int) {
	for _, queue := range p.Queues {
		frames += queue.Frames
	}
	return frames
}

func describeDrops(p *api.Port) string {
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(p.Drops)) {
		reasons = append(reasons, fmt.Sprintf("%d %s", p.Drops[reason], reason))
	}
	if p.Reopens > 0 {
		reasons = append(reasons, "opened again "+Count(int(p.Reopens), "time"))
	}
	return strings.Join(reasons, ", ")
}

// describeForms is empty until a core link has carried a frame.
func describeForms(p *api.Port) string {
	aliased, wrapped := p.AliasedFrames, p.WrappedFrames
	if p.Kind != api.KindCore || aliased == (api.BothWays{}) && wrapped == (api.BothWays{}) {
		return ""
	}
	return fmt.Sprintf("%d and %d aliased, %d and %d wrapped", aliased.Received, aliased.Sent, wrapped.Received, wrapped.Sent)
}
