package stations

import (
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
	s.work.Edits.add(func(database *fdb.Table) {
		database.Flush(func(at fdb.Location) bool { return at.IsRemote() && directory.Find(ether.Addr(at.Bridge())) == nil })
	})
}
