package neighbor

import (
	"math/rand/v2"
	"testing"
	"time"

	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func coreEnd(id ether.Addr, keys wire.Keys) *Wire {
	w := New(rand.New(rand.NewPCG(uint64(id), 0)).Uint64)
	w.Configure(Local{Address: id, Role: config.RoleCore, Keys: keys, Interval: time.Second, Misses: 3, Sender: wire.Sender{Bridge: id, Cost: 1, MTU: 1500}})
	w.Restart(0, true)
	return w
}

func (w *Wire) setKeys(keys wire.Keys) {
	local := w.Local
	local.Keys = keys
	w.Configure(local)
}

func (w *Wire) hear(t *testing.T, frame []byte) forward.Reason {
	t.Helper()
	envelope, err := wire.ParseEnvelope(frame)
	if err != nil {
		t.Fatal(err)
	}
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		t.Fatal(err)
	}
	_, refusal := w.HearHello(0, &envelope, &hello)
	return refusal
}

func greet(t *testing.T, a, b *Wire) {
	t.Helper()
	for range 3 {
		a.hear(t, b.Hello(0, &wire.Hello{}))
		b.hear(t, a.Hello(0, &wire.Hello{}))
	}
}

func TestANewKeyRevokesTheFormerWhileASecondDaemonIsHeard(t *testing.T) {
	former := wire.Keys{[]byte("the former key of the site")}
	w, partner, second := coreEnd(2, former), coreEnd(4, former), coreEnd(6, nil)
	greet(t, w, partner)
	w.setKeys(nil)
	if !w.IsRekeying() {
		t.Fatal("the link does not go on under the former key")
	}
	// The second daemon cannot read what is signed, but may copy its challenge from there.
	w.hear(t, second.Hello(0, &wire.Hello{}))
	heard := wire.Heard{Session: w.session, Challenge: 1, Echo: w.peers.find(second.session).challenge}
	w.hear(t, second.Hello(0, &wire.Hello{Heard: []wire.Heard{heard}}))
	if w.Partner() != nil {
		t.Fatal("the second daemon is not believed")
	}
	w.setKeys(wire.Keys{[]byte("the new key of the site")})
	w.peers.find(second.session).expires = 0
	w.Advance(0)
	if refusal := w.hear(t, partner.Hello(0, &wire.Hello{})); refusal != forward.WrongKey {
		t.Errorf("a hello under the former key is refused as %v", refusal)
	}
}
