package api

import "bridged/internal/frame/ether"

// TraceRequest names a bridge, a station or an IP address, and the frames whose path is wanted.
type TraceRequest struct {
	Target string     `json:"target"`
	PCP    ether.PCP  `json:"pcp"`
	VLAN   ether.VLAN `json:"vlan"`
	// Set is the balanced path set, from 0.
	Set uint8 `json:"set"`
	// Size is that of a packet, as an MTU counts it, or zero for the least.
	Size int `json:"size"`
	// From is the station that sends, or zero.
	From ether.Addr `json:"from,omitzero"`
}

// Course is what a trace's probes stand for.
type Course struct {
	// Egress is the last bridge. Station is zero in a trace to a bridge, and From unless it matters.
	Egress  ether.Addr `json:"last_bridge"`
	Station ether.Addr `json:"station,omitzero"`
	From    ether.Addr `json:"from,omitzero"`
	VLAN    ether.VLAN `json:"vlan"`
	PCP     ether.PCP  `json:"pcp"`
	Set     uint8      `json:"set"`
	Size    int        `json:"size"`
}

// TraceHop is one bridge on a path.
type TraceHop struct {
	Bridge string     `json:"bridge"`
	ID     ether.Addr `json:"id"`
	In     string     `json:"in"`
	Out    string     `json:"out"`
	// Way is how the frame leaves, and empty where it does not go to another bridge.
	Way string `json:"way"`
	// Stop says why the frame gets no further.
	Stop string `json:"stop"`
	// MTU is the largest packet that leaves by Out whole.
	MTU                   int     `json:"mtu"`
	RoundTripMilliseconds float64 `json:"round_trip_ms"`
}

// Trace is the answer to "trace".
type Trace struct {
	Hops    []TraceHop `json:"hops"`
	Reached bool       `json:"reached"`
	Course
	// Remarks say what the trace has chosen, and where frames fare otherwise than its probes.
	Remarks []string `json:"remarks"`
}

// CaptureRequest names the port whose frames are to be streamed, as pcapng.
type CaptureRequest struct {
	Port string `json:"port"`
}
