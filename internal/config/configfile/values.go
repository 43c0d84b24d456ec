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
	"bridged/internal/config/hint"
	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/ether"
)

// want refuses a value, and says what is allowed.
func want(v tomldoc.Value, expected string) error {
	return problem.Errorf("%v is not allowed", v).Cure("use %s", expected)
}

// wantTruth is want for a key that takes true and false.
func wantTruth(v tomldoc.Value, expected string) error {
	if truth, isTruth := hint.Truths[strings.ToLower(strings.TrimSpace(v.Text))]; isTruth {
		return problem.Errorf("%v is not allowed", v).Cure("did you mean %v? Use %s", truth, expected)
	}
	return want(v, expected)
}

func setText(into *string, v tomldoc.Value) error {
	if !v.IsText() {
		return want(v, "text in quotes")
	}
	*into = v.Text
	return nil
}

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

func setInteger[T integer](into *T, v tomldoc.Value, least, most int64) error {
	return setMultiple(into, v, least, most, 1)
}

func setMultiple[T integer](into *T, v tomldoc.Value, least, most, step int64) error {
	n, err := strconv.ParseInt(v.Text, 0, 64)
	if v.IsText() { // in quotes, a leading zero does not mean octal
		n, err = strconv.ParseInt(strings.TrimSpace(v.Text), 10, 64)
	}
	switch {
	case err == nil && n >= least && n <= most && n%step == 0:
		*into = T(n)
		return nil
	case step > 1:
		return want(v, fmt.Sprintf("a multiple of %d from %d to %d", step, least, most))
	default:
		return want(v, fmt.Sprintf("a whole number from %d to %d", least, most))
	}
}

func setBool(into *bool, v tomldoc.Value) error {
	if v.Kind != unstable.Bool {
		return wantTruth(v, "true or false, without quotes")
	}
	*into = v.Text == "true"
	return nil
}

func setChoice(into *config.Choice, v tomldoc.Value) error {
	switch {
	case v.Kind == unstable.Bool && v.Text == "true":
		*into = config.Yes
	case v.Kind == unstable.Bool:
		*into = config.No
	case v.IsText() && strings.EqualFold(v.Text, "auto"):
		*into = config.Auto
	default:
		return wantTruth(v, `true, false or "auto"`)
	}
	return nil
}

// setYesOrNo is for a boolean whose default depends on other keys.
func setYesOrNo(into *config.Choice, v tomldoc.Value) error {
	var isTrue bool
	err := setBool(&isTrue, v)
	*into = config.No
	if isTrue {
		*into = config.Yes
	}
	return err
}

func setWord[T integer](into *T, v tomldoc.Value, words ...string) error {
	i := slices.Index(words, strings.ToLower(strings.TrimSpace(v.Text)))
	if i < 0 || !v.IsText() {
		return want(v, `one of "`+strings.Join(words, `", "`)+`"`)
	}
	*into = T(i)
	return nil
}

func setTime(into *time.Duration, v tomldoc.Value, least, most time.Duration) (err error) {
	*into, err = timespan.Parse(v.Text)
	if err != nil || *into < least || *into > most {
		return want(v, fmt.Sprintf(`a time with its unit, from "%v" to "%v"`, least, most))
	}
	return nil
}

// setSeconds takes whole seconds, as a number or with a unit.
func setSeconds(into *time.Duration, v tomldoc.Value, least, most int64) error {
	var seconds int
	if d, err := timespan.Parse(v.Text); err == nil && d%time.Second == 0 {
		v = tomldoc.Value{Kind: unstable.Integer, Text: fmt.Sprint(int64(d / time.Second))}
	}
	if setInteger(&seconds, v, least, most) != nil {
		return want(v, fmt.Sprintf(`whole seconds from %d to %d, as a number or like "%[1]ds"`, least, most))
	}
	*into = time.Duration(seconds) * time.Second
	return nil
}

func setStation(into *ether.Addr, v tomldoc.Value) (err error) {
	*into, err = ether.ParseStation(v.Text)
	return err
}

func setPattern(into *string, v tomldoc.Value) error {
	if err := setText(into, v); err != nil {
		return err
	}
	return config.CheckPattern(*into)
}

// setListed is setPattern where people expect to name several, and cure says how that is done.
func setListed(into *string, v tomldoc.Value, cure string) error {
	err := setPattern(into, v)
	if err != nil && v.IsText() && (config.IsList(v.Text) || len(strings.Fields(v.Text)) > 1) {
		return problem.Errorf("%v is taken as one name, not as a list", v).Cure("%s", cure)
	}
	return err
}

func setInterface(into *string, v tomldoc.Value) error {
	if config.IsPattern(v.Text) {
		return problem.Errorf("a pattern is not allowed here").Cure("name one interface")
	}
	return setPattern(into, v)
}

func setRate(into *bitrate.Rate, v tomldoc.Value) (err error) {
	if v.Text == "0" {
		*into = 0
		return nil
	}
	*into, err = bitrate.Parse(v.Text)
	return err
}
