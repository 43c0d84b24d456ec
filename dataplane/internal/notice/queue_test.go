package notice

import (
	"testing"

	"bridged/internal/forward"
)

func TestOneOriginFillsHalfOfTheNoticesAtMost(t *testing.T) {
	q := NewQueue()
	fill := func(port forward.PortID, notice forward.Notice) (passed int) {
		for q.passFrom(forward.MakeOrigin(2, port), forward.Event{Notice: notice}) {
			passed++
		}
		return passed
	}
	const room = backlog - loopRoom
	for range 3 {
		if first, second := fill(1, forward.NoticeAway), fill(2, forward.NoticeAway); first != room/2 || second != room/4 {
			t.Fatalf("two origins have passed %d and %d", first, second)
		}
		if fill(1, forward.NoticeLoopProbe) == 0 || fill(3, forward.NoticeWish) == 0 {
			t.Fatal("no room is left for the news of a loop, or for a wish")
		}
		for len(q.Events()) > 0 {
			<-q.Events()
		}
	}
}

func TestWishesLeaveTheRoomToOtherNotices(t *testing.T) {
	q := NewQueue()
	for range backlog {
		q.Pass(forward.Event{Notice: forward.NoticeWish})
	}
	if len(q.Events()) != wishRoom {
		t.Errorf("%d wait", len(q.Events()))
	}
}
