package inquiry

import (
	"errors"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// MaxOpen is how many inquiries run at once.
	MaxOpen = 16
	// maxAtOnce questions go out in one pursuit, so that their answers overflow no queue.
	maxAtOnce = 16
	retryTime = 250 * time.Millisecond
	// Patience is how long a member has for a page, and longest how long for all of them.
	Patience = 2 * time.Second
	longest  = 3 * Patience
)

// Desk holds the open inquiries.
type Desk struct {
	open map[uint32]*inquiry
}

type inquiry struct {
	question wire.Question
	members  []member
}

type member struct {
	api.Reply
	// have and total count the items of its answer.
	have, total uint16
	// askedAt is the time of the first question, and deadline is zero until then.
	askedAt, dueAt, deadline mono.Time
}

// Open takes a question with a serial of its own. Those replies that are still api.Silent are asked for.
func (d *Desk) Open(question wire.Question, replies []api.Reply) error {
	if len(d.open) == MaxOpen {
		return errors.New("too many questions to the other bridges are open; try again in a moment")
	}
	if d.open == nil {
		d.open = map[uint32]*inquiry{}
	}
	opened := &inquiry{question: question}
	for _, reply := range replies {
		opened.members = append(opened.members, member{Reply: reply})
	}
	d.open[question.Serial] = opened
	return nil
}

// Pursue returns the questions that are due, or else, once, the replies of an inquiry that is over.
func (d *Desk) Pursue(now mono.Time, serial uint32) (questions []wire.Signal, question wire.Question, replies []api.Reply) {
	pursued := d.open[serial]
	isOver := true
	for i := range pursued.members {
		m := &pursued.members[i]
		if m.Outcome != api.Silent || m.deadline != 0 && now >= m.deadline {
			continue
		}
		isOver = false
		if now >= m.dueAt && len(questions) < maxAtOnce {
			questions = append(questions, m.ask(now, pursued.question))
		}
	}
	if !isOver {
		return questions, pursued.question, nil
	}
	delete(d.open, serial)
	for _, m := range pursued.members {
		replies = append(replies, m.Reply)
	}
	return nil, pursued.question, replies
}

func (m *member) ask(now mono.Time, question wire.Question) wire.Signal {
	if m.deadline == 0 {
		m.askedAt = now
		m.deadline = now.Add(Patience)
	}
	m.dueAt = now.Add(retryTime)
	question.First = m.have
	return wire.Signal{Type: wire.SignalQuestion, To: m.ID, Body: question.Encode()}
}

// Hear takes a page, and ignores one that nobody waits for.
func (d *Desk) Hear(now mono.Time, from ether.Addr, page *wire.Page) {
	answered := d.open[page.Serial]
	if answered == nil {
		return
	}
	for i := range answered.members {
		if m := &answered.members[i]; m.ID == from && m.Outcome == api.Silent && page.First == m.have {
			m.take(now, page)
		}
	}
}

func (m *member) take(now mono.Time, page *wire.Page) {
	m.dueAt = now
	m.deadline = min(now.Add(Patience), m.askedAt.Add(longest))
	if m.have > 0 && page.Total != m.total { // the list has changed between two pages
		m.have = 0
		m.Answer = wire.Answer{}
		return
	}
	if page.First == 0 {
		m.About = page.About
	}
	m.Notes = append(m.Notes, page.Notes...)
	m.Places = append(m.Places, page.Places...)
	m.Bindings = append(m.Bindings, page.Bindings...)
	m.have = page.End
	m.total = page.Total
	if m.have >= m.total {
		m.Outcome = api.Answered
	}
}
