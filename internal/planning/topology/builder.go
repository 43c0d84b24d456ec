package topology

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"bridged/internal/api"
	"bridged/internal/base/plain"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// builder checks what the readers of all formats find.
type builder struct {
	Graph
	hasID         [MaxBridges]bool
	unknownValues int
}

func (b *builder) bridge(name string) (index int, isNew bool, err error) {
	if err := checkLength(name); err != nil {
		return 0, false, err
	}
	if index, found := b.Find(name); found {
		return index, false, nil
	}
	switch {
	case name == "" || strings.ContainsFunc(name, unicode.IsControl):
		return 0, false, fmt.Errorf("%q cannot name a bridge; use printable text", name)
	case len(b.Bridges) == MaxBridges:
		return 0, false, errManyBridges
	}
	return b.Add(name), true, nil
}

func (b *builder) link(from, to int) (int, error) {
	if len(b.Links) == MaxLinks {
		return 0, errManyLinks
	}
	b.Join(from, to)
	return len(b.Links) - 1, nil
}

// wholeNumber also takes 2.0, which is how some tools write 2.
func wholeNumber(key, text string, least, most uint32) (uint32, error) {
	const maxDigits = 100
	n, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || len(text) > maxDigits || n != math.Trunc(n) || n < float64(least) || n > float64(most) {
		return 0, fmt.Errorf("%s %q is not allowed; use a whole number from %d to %d", key, text, least, most)
	}
	return uint32(n), nil
}

// ourKeys are the attributes that setBridge and setLink read.
var ourKeys = []string{"id", "priority", "switch", "cost", "bias", "backup"}

// truths are the ways in which the formats and their editors write a boolean.
var truths = map[string]bool{
	"true": true, "yes": true, "1": true, "1.0": true,
	"false": false, "no": false, "0": false, "0.0": false, "": false,
}

// parseSwitch takes "none" or a false value for a box, which undoes a default.
func parseSwitch(text string) (kind api.SwitchKind, isKnown bool) {
	word := strings.ToLower(strings.TrimSpace(text))
	if kind = api.SwitchKind(word); kind == api.ManagedSwitch || kind == api.UnmanagedSwitch {
		return kind, true
	}
	truth, isTruth := truths[word]
	return "", word == "none" || isTruth && !truth
}

// isOurs reports whether an attribute is one that setBridge or setLink reads.
func isOurs(key string) bool {
	return slices.ContainsFunc(ourKeys, func(ours string) bool { return strings.EqualFold(key, ours) })
}

// setBridge ignores attributes other than ours, as does setLink.
func (b *builder) setBridge(index int, attributes map[string]string) (err error) {
	bridge := &b.Bridges[index]
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		switch strings.ToLower(key) {
		case "id":
			bridge.ID, err = ether.ParseStation(attributes[key])
			b.hasID[index] = true
		case "priority":
			var priority uint32
			priority, err = wholeNumber(key, attributes[key], 0, 61440)
			if err == nil && priority%4096 != 0 {
				err = fmt.Errorf("priority %d is not allowed; use a multiple of 4096", priority)
			}
			bridge.Priority = uint16(priority)
		case "switch":
			var isKnown bool
			bridge.Switch, isKnown = parseSwitch(attributes[key])
			if !isKnown {
				b.leaveOutValue(shortName(bridge.Name), key, attributes[key], unknownSwitch)
			}
		}
		if err != nil {
			return fmt.Errorf("bridge %s: %w", bridge.Name, err)
		}
	}
	return nil
}

func (b *builder) setLink(index int, attributes map[string]string) (err error) {
	link := &b.Links[index]
	if link.A == link.B {
		return nil // it will be left out
	}
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		switch strings.ToLower(key) {
		case "cost":
			link.Cost, err = wholeNumber(key, attributes[key], 1, wire.MaxCost)
		case "bias":
			link.Bias, err = wholeNumber(key, attributes[key], 0, wire.MaxCost)
		case "backup":
			var isKnown bool
			link.Backup, isKnown = truths[strings.ToLower(strings.TrimSpace(attributes[key]))]
			if !isKnown {
				b.leaveOutValue(linkName(b.Bridges[link.A].Name, b.Bridges[link.B].Name), key, attributes[key], unknownBackup)
			}
		}
		if err != nil {
			return fmt.Errorf("link %s: %w", b.LinkName(*link), err)
		}
	}
	return nil
}

func (b *builder) leaveOut(item Item, name string, reason Reason) {
	b.LeftOut = append(b.LeftOut, Omission{Item: item, Name: name, Reason: reason})
}

// leaveOutValue is no error, since a drawing may have an attribute of that name for another purpose.
func (b *builder) leaveOutValue(owner, key, value string, reason Reason) {
	const most = 40
	if b.unknownValues < maxUnknownValues {
		b.unknownValues++
		b.leaveOut(attributeItem, fmt.Sprintf("%s [%s=%q]", owner, key, plain.Shorten(value, most, 0)), reason)
	}
}

// finish returns the largest connected part of the drawing.
func (b *builder) finish() (*Graph, error) {
	if len(b.Bridges) == 0 {
		return nil, errors.New("the drawing has no bridges; add some, and links between them")
	}
	if !b.HasBox() {
		return nil, errors.New("the drawing has only ordinary switches; leave the attribute switch off the boxes that run bridged")
	}
	if err := b.checkIDs(); err != nil {
		return nil, err
	}
	b.Links = slices.DeleteFunc(b.Links, func(l Link) bool {
		if l.A == l.B {
			b.leaveOut(linkItem, linkName(b.Bridges[l.A].Name, b.Bridges[l.B].Name), selfLink)
		}
		return l.A == l.B
	})
	largest, rest := b.Split()
	for _, bridge := range rest.Bridges {
		item := switchItem
		if bridge.IsBox() {
			item = bridgeItem
		}
		b.leaveOut(item, bridge.Name, notConnected)
	}
	for _, link := range rest.Links {
		b.leaveOut(linkItem, linkName(rest.Bridges[link.A].Name, rest.Bridges[link.B].Name), notConnected)
	}
	largest.LeftOut = b.LeftOut
	return largest, nil
}

// checkIDs refuses a duplicate, and moves default IDs out of the way of given ones.
func (b *builder) checkIDs() error {
	owners := map[ether.Addr]string{}
	for i, bridge := range b.Bridges {
		if other, taken := owners[bridge.ID]; taken && b.hasID[i] {
			return fmt.Errorf("bridges %s and %s have the duplicate id %v; give each its own", other, bridge.Name, bridge.ID)
		} else if b.hasID[i] {
			owners[bridge.ID] = bridge.Name
		}
	}
	var last ether.Addr
	for i := range b.Bridges {
		if id := &b.Bridges[i].ID; !b.hasID[i] {
			for *id <= last || owners[*id] != "" {
				*id++
			}
			last = *id
		}
	}
	return nil
}
