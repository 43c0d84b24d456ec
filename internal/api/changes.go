package api

// Reloaded lists what a reload or a port command has done: the ports that came and went, and the settings that changed.
type Reloaded struct {
	Added   []string `json:"added"`
	Removed []string `json:"removed"`
	Changed []Change `json:"changed"`
}

// Change is one setting's, of the bridge or of a port. An entry that is new has no From, and one that is gone no To.
type Change struct {
	Port string `json:"port"`
	Key  string `json:"key"`
	From string `json:"from"`
	To   string `json:"to"`
}

// PortRequest is a port command. The values are as in a settings file, where text needs no quotes.
type PortRequest struct {
	Name string            `json:"name"`
	Keys map[string]string `json:"keys"`
}

// FlushRequest names the port whose stations are to go; none means all learned stations.
type FlushRequest struct {
	Port string `json:"port"`
}

// Flushed counts the stations that went.
type Flushed struct {
	Stations int `json:"flushed"`
}
