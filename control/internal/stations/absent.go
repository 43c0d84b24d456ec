package stations

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/wires/stream"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
)

// The stations of a member that leaves for a moment stay known, so that a change of the tree floods little.
// One that is away for longer than a flush is repeated may have told of one in vain.

// FollowDirectory takes the news that members may have left.
func (s *Part) FollowDirectory() { s.rollCallAt = min(s.rollCallAt, s.facts.Now.Add(repeatDelay)) }

// ForgetAbsentMembers flushes their stations, if that is due.
func (s *Part) ForgetAbsentMembers() {
	if s.facts.Now < s.rollCallAt {
		return
	}
	s.rollCallAt = mono.Never
	directory := s.island.Directory()
	isPresent := func(id ether.Addr) bool {
		_, found := stream.Find(directory, id, func(member treehop.Entry) ether.Addr { return member.ID })
		return found
	}
	s.work.Edits.add(func(database *fdb.Table) {
		database.Flush(func(at fdb.Location) bool { return at.IsRemote() && !isPresent(ether.Addr(at.Bridge())) })
	})
}
