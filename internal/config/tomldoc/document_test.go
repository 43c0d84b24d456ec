package tomldoc

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEverySpellingOfATableGivesASectionWithItsLines(t *testing.T) {
	sections, err := Read([]byte(`name = "a"
fdb.capacity = 0x10
static = [{vlan = 1}, {vlan = 2}]

[[port]]
tagged = [10, "20"]
`))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, s := range sections {
		for _, e := range s.Entries {
			got = append(got, fmt.Sprintf("%d %s = %v, repeated %v", e.Line, Qualified(s.Name, e.Key), e.Value, s.Repeated))
		}
	}
	want := []string{
		`1 name = "a", repeated false`,
		"2 fdb.capacity = 0x10, repeated false",
		"3 static.vlan = 1, repeated true",
		"3 static.vlan = 2, repeated true",
		"6 port.tagged = a list of 2, repeated true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestReadValueTakesOneValueAndNothingElse(t *testing.T) {
	for text, want := range map[string]bool{`"a"`: true, "[1, 2]": true, "eth1": false, "1\nmore = 2": false, "{a = 1}": false} {
		if _, isValue := ReadValue(text); isValue != want {
			t.Errorf("%q gives %v", text, isValue)
		}
	}
}

func TestAValueThatIsTooLongIsRefusedAtItsLine(t *testing.T) {
	_, err := Read([]byte("\na = '" + strings.Repeat("x", maxValue+1) + "'"))
	if located, ok := errors.AsType[*LineError](err); !ok || located.Line != 2 || !errors.Is(err, errLongValue) {
		t.Errorf("got %v", err)
	}
}
