package aliasing

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
)

const (
	maxWishes = 256
	// wishLife is short, since a conversation that goes on wishes again.
	wishLife = 200 * time.Millisecond
)

// wishes are the conversations that wait for an offer, the busiest last.
type wishes []wish

type wish struct {
	*alias.Wish
	conversation alias.Conversation
	until        mono.Time
}

func (list *wishes) add(now mono.Time, made *alias.Wish) {
	added := wish{Wish: made, conversation: alias.ConversationOf(&made.Meaning), until: now.Add(wishLife)}
	kept := slices.DeleteFunc(*list, func(w wish) bool { return w.conversation == added.conversation || now >= w.until })
	at, _ := slices.BinarySearchFunc(kept, added, func(a, b wish) int { return cmp.Compare(a.Rate, b.Rate) })
	kept = slices.Insert(kept, at, added)
	*list = kept[max(len(kept)-maxWishes, 0):]
}

// takeBusiest removes a wish that still holds, if there is one.
func (list *wishes) takeBusiest(now mono.Time) (busiest wish, found bool) {
	for len(*list) > 0 && !found {
		last := len(*list) - 1
		busiest = (*list)[last]
		found = now < busiest.until
		*list = (*list)[:last]
	}
	return busiest, found
}
