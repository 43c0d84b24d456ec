package service

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"bridged/control"
	"bridged/internal/admin/locate"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// questionPause lies between two batches of questions.
const questionPause = 4 * time.Millisecond

// inquire puts a question to every member, and returns their replies in the order of their names.
func (do Control) inquire(question wire.Question) (replies []api.Reply, err error) {
	serial, err := ask(do, func(b *control.Bridge) (uint32, error) { return b.Inquiries.Inquire(question) })
	for err == nil && replies == nil {
		err = do(func(b *control.Bridge) { replies = b.Pursue(serial) })
		time.Sleep(questionPause)
	}
	slices.SortFunc(replies, func(a, b api.Reply) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return replies, err
}

func (s *Status) surveyIsland(rpc.None) (island api.Island, err error) {
	s.Health.Publish() // for this bridge's own answer
	replies, err := s.Control.inquire(wire.Question{Topic: wire.TopicHealth})
	if err != nil {
		return island, err
	}
	view, err := s.Snapshot()
	island.Status = view.Status
	for _, reply := range replies {
		island.Members = append(island.Members, describeMember(&reply))
	}
	return island, err
}

func describeMember(reply *api.Reply) api.Member {
	m := api.Member{
		Name:          reply.Name,
		ID:            reply.ID,
		Outcome:       reply.Outcome,
		Version:       reply.About.Version,
		UptimeSeconds: int64(reply.About.UptimeSeconds),
		Notes:         []api.Note{},
	}
	for _, note := range reply.Notes {
		m.Notes = append(m.Notes, api.Note(note))
	}
	return m
}

func (do Control) find(request api.FindRequest) (api.Found, error) {
	target, err := locate.ParseTarget(request.Target)
	if err != nil {
		return api.Found{}, err
	}
	if request.VLAN > ether.MaxVLAN {
		return api.Found{}, errors.New("--vlan is from 1 to 4094")
	}
	return locate.Find(do.inquire, target, request.VLAN)
}
