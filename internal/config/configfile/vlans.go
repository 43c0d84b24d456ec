package configfile

import (
	"regexp"
	"strings"
	"unicode"

	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/ether"
)

var (
	// rangeMark is what stands between the ends of a range.
	rangeMark = regexp.MustCompile(`[\s\p{Zs}]*(?:\p{Pd}|\.\.|\bto\b)[\s\p{Zs}]*`)
	allExcept = regexp.MustCompile(`^(?:all\s+)?except\s`)
)

// setVLANs takes numbers, and text such as "10,30-40", "10 20 to 29", "all", "all except 1" or "none".
func setVLANs(into **ether.VLANSet, v tomldoc.Value) error {
	set := &ether.VLANSet{}
	for _, item := range v.List() {
		if !addVLANs(set, item) {
			return want(item, `VLAN IDs from 1 to 4094, rising ranges such as "100-199", or "all"`)
		}
	}
	*into = set
	if set.Equal(nil) {
		*into = nil
	}
	return nil
}

func addVLANs(set *ether.VLANSet, item tomldoc.Value) (isList bool) {
	text := strings.ToLower(strings.TrimSpace(item.Text))
	if text == "none" {
		return true
	}
	item.Text = text
	if strings.Contains(text, "except") {
		item.Text = allExcept.ReplaceAllString(text, "")
	}
	if text != "all" && item.Text == text {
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

func addRanges(set *ether.VLANSet, item tomldoc.Value) (isList bool) {
	isSeparator := func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) }
	text := item.Text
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
		if setInteger(&first, tomldoc.Value{Kind: item.Kind, Text: from}, 1, int64(ether.MaxVLAN)) != nil ||
			setInteger(&last, tomldoc.Value{Kind: item.Kind, Text: to}, int64(first), int64(ether.MaxVLAN)) != nil {
			return false
		}
		set.AddRange(first, last)
	}
	return len(spans) > 0
}
