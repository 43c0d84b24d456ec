package configfile

import (
	"regexp"
	"strings"
	"unicode"

	"bridged/internal/frame/ether"
)

var (
	// rangeMark is what stands between the ends of a range.
	rangeMark = regexp.MustCompile(`[\s\p{Zs}]*(?:\p{Pd}|\.\.|\bto\b)[\s\p{Zs}]*`)
	allExcept = regexp.MustCompile(`^(?:all\s+)?except\s`)
)

// setVLANs takes numbers, and text such as "10,30-40", "10 20 to 29", "all", "all except 1" or "none".
func setVLANs(into **ether.VLANSet, v value) error {
	set := &ether.VLANSet{}
	for _, item := range v.list() {
		if !addVLANs(set, item) {
			return item.want(`VLAN IDs from 1 to 4094, rising ranges such as "100-199", or "all"`)
		}
	}
	*into = set
	if set.Equal(nil) {
		*into = nil
	}
	return nil
}

func addVLANs(set *ether.VLANSet, item value) (isList bool) {
	text := strings.ToLower(strings.TrimSpace(item.text))
	if text == "none" {
		return true
	}
	item.text = text
	if strings.Contains(text, "except") {
		item.text = allExcept.ReplaceAllString(text, "")
	}
	if text != "all" && item.text == text {
		return addRanges(set, item)
	}
	var excepted ether.VLANSet
	if text != "all" && !addRanges(&excepted, item) {
		return false
	}
	for i := range set {
		set[i] |= allVLANs[i] &^ excepted[i]
	}
	return true
}

var allVLANs = func() (set ether.VLANSet) {
	set.AddRange(1, ether.MaxVLAN)
	return set
}()

func addRanges(set *ether.VLANSet, item value) (isList bool) {
	isSeparator := func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) }
	text := item.text
	if strings.Trim(text, "0123456789,-") != "" {
		text = rangeMark.ReplaceAllString(text, "-")
	}
	spans := strings.FieldsFunc(text, isSeparator)
	for _, span := range spans {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		var first, last ether.VLAN
		if setInteger(&first, value{kind: item.kind, text: from}, 1, int64(ether.MaxVLAN)) != nil ||
			setInteger(&last, value{kind: item.kind, text: to}, int64(first), int64(ether.MaxVLAN)) != nil {
			return false
		}
		set.AddRange(first, last)
	}
	return len(spans) > 0
}
