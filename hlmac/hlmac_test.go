package hlmac

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func octets(t *testing.T, coordinates ...int) Node {
	t.Helper()
	node := Octets.Node(Prefix{}, 1)
	for _, coordinate := range coordinates {
		child, ok := node.Child(coordinate)
		if !ok {
			t.Fatalf("no room for %v", coordinates)
		}
		node = Octets.Node(child, 1)
	}
	return node
}

func TestOctetsSpellThePath(t *testing.T) {
	if got := octets(t, 32, 7, 6, 5, 1).Address.String(); got != "82:07:06:05:01:00" {
		t.Errorf("32.7.6.5.1 is %s", got)
	}
}

func TestASharedPrefixIsNotEnoughToGoDown(t *testing.T) {
	if direction, _ := octets(t, 32, 7, 6).Decode(octets(t, 32, 1, 5, 3).Address); direction != Up {
		t.Errorf("32.7.6 sends a frame for 32.1.5.3 in direction %d", direction)
	}
}

func TestDepthOfAChain(t *testing.T) {
	for format, want := range map[Format]int{Octets: 6, Compact: 23} {
		depth := 0
		for at, ok := format.Node(Prefix{}, 2).Child(2); ok; at, ok = format.Node(at, 2).Child(2) {
			depth++
		}
		if depth != want {
			t.Errorf("format %d reaches depth %d, want %d", format, depth, want)
		}
	}
}

func TestDecodingFollowsTheTree(t *testing.T) {
	type bridge struct {
		Node
		parent   int
		children []int
	}
	rapid.Check(t, func(t *rapid.T) {
		place := func(at Prefix, parent int) bridge {
			format := rapid.SampledFrom([]Format{Compact, Compact, Octets}).Draw(t, "format")
			return bridge{Node: format.Node(at, rapid.IntRange(1, 9).Draw(t, "links")), parent: parent}
		}
		tree := []bridge{place(Prefix{}, -1)}
		for range rapid.IntRange(1, 60).Draw(t, "bridges") {
			parent := len(tree) - 1 - rapid.IntRange(0, len(tree)-1).Draw(t, "parent")
			if at, ok := tree[parent].Child(len(tree[parent].children) + 1); ok {
				tree[parent].children = append(tree[parent].children, len(tree))
				tree = append(tree, place(at, parent))
			}
		}
		for to, target := range tree {
			if !target.Valid() || FromMAC(target.Address.MAC()) != target.Address || target.Address.MAC()>>40&3 != 2 {
				t.Fatalf("%v is not a sound local unicast address", target.Prefix)
			}
			var branch []int
			for at := to; at >= 0; at = tree[at].parent {
				branch = append(branch, at)
			}
			for from, here := range tree {
				want, got := here.parent, from
				if i := slices.Index(branch, from); i >= 0 {
					want = branch[max(i-1, 0)]
				}
				switch direction, coordinate := here.Decode(target.Address); direction {
				case Up:
					got = here.parent
				case Down:
					got = here.children[coordinate-1]
				case Here:
				}
				if got != want {
					t.Fatalf("from %d to %d: next is %d, want %d", from, to, got, want)
				}
			}
		}
	})
}
