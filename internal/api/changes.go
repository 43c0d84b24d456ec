package api

// Reloaded lists what a reload did to the set of ports.
type Reloaded struct {
	Added   []string `json:"added"`
	Removed []string `json:"removed"`
}

// FlushRequest names the port whose stations are to go; none means all learned stations.
type FlushRequest struct {
	Port string `json:"port"`
}

// Flushed counts the stations that went.
type Flushed struct {
	Stations int `json:"flushed"`
}
