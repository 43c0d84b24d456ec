package api

import "bridged/internal/frame/ether"

// TraceRequest names a bridge or a station, and the frames whose path is wanted.
type TraceRequest struct {
	Target string     `json:"target"`
	PCP    ether.PCP  `json:"pcp"`
	VLAN   ether.VLAN `json:"vlan"`
	// Set is the balanced path set, from 0.
	Set uint8 `json:"set"`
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
	Stop                  string  `json:"stop"`
	RoundTripMilliseconds float64 `json:"round_trip_ms"`
}

// Trace is the answer to "trace".
type Trace struct {
	Hops    []TraceHop `json:"hops"`
	Reached bool       `json:"reached"`
}

// CaptureRequest names the port whose frames are to be streamed, as pcapng.
type CaptureRequest struct {
	Port string `json:"port"`
}
