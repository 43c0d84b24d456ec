package api

import (
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Outcome says whether a member has answered a question.
type Outcome string

// The outcomes.
const (
	Answered Outcome = "answered"
	Silent   Outcome = "silent"
)

// Reply is what has come of asking one member.
type Reply struct {
	Name    string
	ID      ether.Addr
	Outcome Outcome
	wire.Answer
}

// Island is the answer to "show status --island": this bridge's status, and that of every member.
type Island struct {
	Status
	Members []Member `json:"members"`
}

// Member is what a bridge says of itself. Without an answer it has only a name and an ID.
type Member struct {
	Name          string     `json:"name"`
	ID            ether.Addr `json:"id"`
	Outcome       Outcome    `json:"outcome"`
	Version       string     `json:"version"`
	UptimeSeconds int64      `json:"uptime_seconds"`
	Notes         []Note     `json:"notes"`
}

// Problems counts the members' notes, the members that have not answered, and the bridges that are lost.
func (i *Island) Problems() int {
	count := len(i.LostBridges)
	for _, m := range i.Members {
		count += len(m.Notes)
		if m.Outcome != Answered {
			count++
		}
	}
	return count
}
