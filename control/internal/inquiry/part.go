// Package inquiry is the part of the control plane that puts an admin's question to every member, and answers theirs.
// It has no timer: whoever waits for the answers keeps pursuing them.
package inquiry

import (
	"slices"
	"time"

	"bridged/control/internal/report"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Part owns the open inquiries, and the pace of this bridge's answers.
type Part struct {
	report *report.Reporter

	serial uint32
	desk   Desk
	// answers bounds what the members' questions can cost.
	answers mono.Pacer
}

// New returns a part without open inquiries.
func New(from *report.Reporter) *Part {
	return &Part{report: from, answers: mono.Pacer{Interval: 10 * time.Millisecond, Burst: 64}}
}

// Inquire begins to put a question to every member. This bridge answers at once.
func (q *Part) Inquire(question wire.Question) (serial uint32, err error) {
	q.serial++
	question.Serial = q.serial
	var replies []api.Reply
	for _, member := range q.report.Island.Directory() {
		reply := api.Reply{Name: member.Name, ID: member.ID, Outcome: api.Silent}
		if member.ID == q.report.Facts.ID {
			reply.Outcome = api.Answered
			reply.Answer = q.answer(&question)
		}
		replies = append(replies, reply)
	}
	return question.Serial, q.desk.Open(question, replies)
}

// Pursue returns the questions to send, or in the end the replies.
func (q *Part) Pursue(serial uint32) ([]wire.Signal, []api.Reply) {
	questions, question, replies := q.desk.Pursue(q.report.Facts.Now, serial)
	if replies != nil && question.Topic == wire.TopicStation {
		q.addHearsay(question.Station, replies)
	}
	return questions, replies
}

// addHearsay gives the members that have not answered the places that this bridge knows there, which have no port.
func (q *Part) addHearsay(address ether.Addr, replies []api.Reply) {
	for _, station := range q.report.Stations.Whereabouts(address) {
		at := station.Location
		i := slices.IndexFunc(replies, func(reply api.Reply) bool { return at.IsRemote() && uint64(reply.ID) == at.Bridge() })
		if i >= 0 && replies[i].Outcome != api.Answered {
			spot := wire.Spot{VLAN: ether.VLAN(station.Key.VLAN()), AgeSeconds: q.ageOf(station), LeadsToSwitch: !at.IsEdge()}
			replies[i].Places = append(replies[i].Places, wire.StationPlace{Spot: spot})
		}
	}
}

// HearAnswer takes a SignalAnswer, and returns a reason if it was refused.
func (q *Part) HearAnswer(s *wire.Signal) forward.Reason {
	page, err := wire.ParsePage(s.Body)
	if err != nil {
		return forward.Malformed
	}
	q.desk.Hear(q.report.Facts.Now, s.From, &page)
	return forward.NoDrop
}
