package address

import (
	"slices"
	"testing"

	"bridged/internal/config"
	"bridged/internal/frame/wire"
)

var format = config.Default().AddressFormat

func TestAChildTakesItsParentsOfferAndEpoch(t *testing.T) {
	root := New(1, 1, format)
	root.Update(nil, []int{5}, format, false)
	child := New(2, 1, format)
	child.Update(&Parent{Epoch: root.Epoch()}, []int{0}, format, false)
	if child.Standing() != Waiting || child.Epoch().Root != 2 {
		t.Errorf("without an offer it stands %v in %+v", child.Standing(), child.Epoch())
	}
	offer := root.Offer(5)
	child.Update(&Parent{Epoch: root.Epoch(), Offer: offer}, []int{0}, format, false)
	if child.Standing() != Member || child.Epoch() != root.Epoch() || child.Node().Prefix != offer.Prefix || child.Depth() != 1 {
		t.Errorf("with the offer %+v it is %+v", offer, child)
	}
	child.Update(&Parent{Epoch: root.Epoch(), Offer: wire.Offer{Status: wire.OfferExhausted}}, []int{0}, format, false)
	if child.Standing() != Beyond || child.Epoch().Root != 2 {
		t.Errorf("without room it stands %v in %+v", child.Standing(), child.Epoch())
	}
}

func TestACoordinateStaysTakenUntilTheEpochEnds(t *testing.T) {
	s := New(1, 1, format)
	s.Update(nil, []int{5, 6}, format, false)
	epoch := s.Epoch()
	s.Release(5)
	s.Update(nil, []int{6}, format, false)
	if s.Epoch() != epoch || !slices.Equal(s.Links(), []int{noLink, 6}) {
		t.Errorf("in %+v the links are %v", s.Epoch(), s.Links())
	}
	s.Update(nil, []int{6}, format, true)
	if s.Epoch() == epoch || !slices.Equal(s.Links(), []int{6}) {
		t.Errorf("in %+v the links are %v", s.Epoch(), s.Links())
	}
}
