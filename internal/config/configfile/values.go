package configfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/internal/base/bitrate"
	"bridged/internal/base/problem"
	"bridged/internal/base/timespan"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

func (v value) String() string {
	switch v.kind {
	case unstable.String:
		return strconv.Quote(v.text)
	case unstable.Array:
		return fmt.Sprintf("a list of %d", len(v.items))
	case unstable.InlineTable:
		return "a table"
	default:
		return v.text
	}
}

func (v value) want(expected string) error {
	return problem.Errorf("%v is not allowed", v).Cure("use %s", expected)
}

// wantTruth is want for a key that takes true and false.
func (v value) wantTruth(expected string) error {
	if truth, isTruth := truths[strings.ToLower(strings.TrimSpace(v.text))]; isTruth {
		return problem.Errorf("%v is not allowed", v).Cure("did you mean %v? Use %s", truth, expected)
	}
	return v.want(expected)
}

func (v value) isText() bool { return v.kind == unstable.String }

// list lets a lone value stand for a list of one.
func (v value) list() []value {
	if v.kind == unstable.Array {
		return v.items
	}
	return []value{v}
}

func setText(into *string, v value) error {
	if !v.isText() {
		return v.want("text in quotes")
	}
	*into = v.text
	return nil
}

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

func setInteger[T integer](into *T, v value, least, most int64) error {
	return setMultiple(into, v, least, most, 1)
}

func setMultiple[T integer](into *T, v value, least, most, step int64) error {
	n, err := strconv.ParseInt(v.text, 0, 64)
	if v.isText() { // in quotes, a leading zero does not mean octal
		n, err = strconv.ParseInt(strings.TrimSpace(v.text), 10, 64)
	}
	switch {
	case err == nil && n >= least && n <= most && n%step == 0:
		*into = T(n)
		return nil
	case step > 1:
		return v.want(fmt.Sprintf("a multiple of %d from %d to %d", step, least, most))
	default:
		return v.want(fmt.Sprintf("a whole number from %d to %d", least, most))
	}
}

func setBool(into *bool, v value) error {
	if v.kind != unstable.Bool {
		return v.wantTruth("true or false, without quotes")
	}
	*into = v.text == "true"
	return nil
}

func setChoice(into *config.Choice, v value) error {
	switch {
	case v.kind == unstable.Bool && v.text == "true":
		*into = config.Yes
	case v.kind == unstable.Bool:
		*into = config.No
	case v.isText() && strings.EqualFold(v.text, "auto"):
		*into = config.Auto
	default:
		return v.wantTruth(`true, false or "auto"`)
	}
	return nil
}

func setWord[T integer](into *T, v value, words ...string) error {
	i := slices.Index(words, strings.ToLower(strings.TrimSpace(v.text)))
	if i < 0 || !v.isText() {
		return v.want(`one of "` + strings.Join(words, `", "`) + `"`)
	}
	*into = T(i)
	return nil
}

func setTime(into *time.Duration, v value, least, most time.Duration) (err error) {
	*into, err = timespan.Parse(v.text)
	if err != nil || *into < least || *into > most {
		return v.want(fmt.Sprintf(`a time with its unit, from "%v" to "%v"`, least, most))
	}
	return nil
}

// setSeconds takes whole seconds, as a number or with a unit.
func setSeconds(into *time.Duration, v value, least, most int64) error {
	var seconds int
	if d, err := timespan.Parse(v.text); err == nil && d%time.Second == 0 {
		v = value{kind: unstable.Integer, text: fmt.Sprint(int64(d / time.Second))}
	}
	if setInteger(&seconds, v, least, most) != nil {
		return v.want(fmt.Sprintf(`whole seconds from %d to %d, as a number or like "%[1]ds"`, least, most))
	}
	*into = time.Duration(seconds) * time.Second
	return nil
}

func setStation(into *ether.Addr, v value) (err error) {
	*into, err = ether.ParseStation(v.text)
	return err
}

func setPattern(into *string, v value) error {
	if err := setText(into, v); err != nil {
		return err
	}
	return config.CheckPattern(*into)
}

// setListed is setPattern where people expect to name several, and cure says how that is done.
func setListed(into *string, v value, cure string) error {
	err := setPattern(into, v)
	if err != nil && v.isText() && (config.IsList(v.text) || len(strings.Fields(v.text)) > 1) {
		return problem.Errorf("%v is taken as one name, not as a list", v).Cure("%s", cure)
	}
	return err
}

func setInterface(into *string, v value) error {
	if config.IsPattern(v.text) {
		return problem.Errorf("a pattern is not allowed here").Cure("name one interface")
	}
	return setPattern(into, v)
}

func setRate(into *bitrate.Rate, v value) (err error) {
	if v.text == "0" {
		*into = 0
		return nil
	}
	*into, err = bitrate.Parse(v.text)
	return err
}
