package aliasing

import (
	"testing"
	"time"
)

func TestFramesLostInTheSendersOwnQueueAreNotHeldAgainstTheLink(t *testing.T) {
	c := newCable(t)
	c.give(1)
	c.run(500*time.Millisecond, c.talk(1, 100, 1000), func() { c.giver.Book().Overflows.Add(1) })
	if isKept, isBlamed := c.alias(1) != nil, c.giver.IsDropped(c.now); !isKept || isBlamed {
		t.Errorf("kept %v, blamed %v", isKept, isBlamed)
	}
}
