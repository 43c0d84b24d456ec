package turnprohibit

import "testing"

func TestRankOrdersByCostThenID(t *testing.T) {
	near, far, farther := Rank{1, 9}, Rank{2, 1}, Rank{2, 2}
	if !near.Above(far) || !far.Above(farther) || farther.Above(far) || near.Above(near) {
		t.Error("wrong order")
	}
}

func TestRegionRankOrdersByOuterCostFirst(t *testing.T) {
	gateway, member, beyond := RegionRank{1, Rank{0, 9}}, RegionRank{1, Rank{50, 2}}, RegionRank{2, Rank{0, 1}}
	if !gateway.Above(member) || !member.Above(beyond) || member.Above(gateway) || beyond.Above(member) || member.Above(member) {
		t.Error("wrong order")
	}
}

func TestChoose(t *testing.T) {
	offer := func(link int, metric Metric, up, cross, onBranch bool) Offer {
		return Offer{Distance{metric, 1, onBranch}, link, 10, up, cross}
	}
	for name, test := range map[string]struct {
		offers                  []Offer
		free, spare, descending int // links; 0 is no route
	}{
		"no offers":                     {},
		"up is closed after down":       {[]Offer{offer(1, 5, true, false, false), offer(2, 9, false, true, false)}, 1, 0, 2},
		"up onto the branch stays open": {[]Offer{offer(1, 5, true, true, true), offer(2, 9, false, true, false)}, 1, 0, 1},
		"a cross link wins a tie":       {[]Offer{offer(1, 5, true, false, false), offer(2, 5, true, true, false)}, 2, 1, 0},
		"too many hops":                 {[]Offer{{Distance: Distance{Hops: MaxHops}, Link: 1}}, 0, 0, 0},
	} {
		got := Choose(test.offers)
		if got.Free.Link != test.free || got.Spare.Link != test.spare || got.Descending.Link != test.descending {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestLinkMetricKeepsFractionsAndStaysPositive(t *testing.T) {
	if 2*LinkMetric(1, 0.5) != LinkMetric(1, 1) || LinkMetric(1, 1e-9) == 0 {
		t.Errorf("half of cost 1 is %d", LinkMetric(1, 0.5))
	}
}
