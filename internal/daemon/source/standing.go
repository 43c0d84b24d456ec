package source

import (
	"bytes"
	"cmp"

	"bridged/internal/api"
	"bridged/internal/base/plain"
	"bridged/internal/base/problem"
)

// standing says how the file and the settings in force differ.
func (s *Source) standing() (inForce Loaded, refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.inForce, s.refusal
}

// Accept takes the settings that are now in force, and keeps them for a start that has no better.
func (s *Source) Accept(loaded Loaded) {
	s.mu.Lock()
	s.inForce = loaded
	s.refusal = nil
	s.mu.Unlock()
	s.lastGood.save(loaded.text)
}

// Refuse takes why a reload has failed, if a start would fail likewise, and otherwise nil.
func (s *Source) Refuse(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = cause
}

// Maintain stores what could not be stored, and ends a refusal once the edit has been taken back. It may take seconds.
func (s *Source) Maintain() {
	if s.lastGood.err() != nil {
		s.lastGood.flush()
	}
	inForce, refusal := s.standing()
	if refusal != nil && s.files.isIdle() && s.wouldGive(inForce) {
		s.Refuse(nil)
	}
}

func (s *Source) wouldGive(inForce Loaded) bool {
	how := reading{patience: patience}
	if text, err := s.readText(how); err != nil || !bytes.Equal(text, inForce.text) {
		return false
	}
	_, err := s.withKeys(inForce.Settings, how)
	return err == nil
}

// Notes says what is wrong with the files. It reads none.
func (s *Source) Notes() (notes []api.Note) {
	inForce, refusal := s.standing()
	switch {
	case inForce.fileErr != nil:
		notes = append(notes, noteOf("the settings file is not in force, and the daemon runs with the last good settings", cmp.Or(refusal, inForce.fileErr)))
	case refusal != nil && s.options.File != "":
		notes = append(notes, noteOf("the last reload was refused, and the daemon would not start with its settings file either", refusal))
	}
	if inForce.keyErr != nil {
		notes = append(notes, noteOf("no core link opens, since the keys could not be read", inForce.keyErr))
	}
	if err := s.lastGood.err(); err != nil {
		what, _ := problem.Split(err)
		notes = append(notes, api.Note{
			Problem: "the last good settings are not stored, so a fault in the file would stop the next start: " + what,
			Cure:    "make room there, or mend that file system; the daemon keeps trying",
		})
	}
	return notes
}

func noteOf(state string, cause error) api.Note {
	what, hint := problem.Split(cause)
	if hint != "" {
		hint = " (" + plain.Message(hint) + ")"
	}
	return api.Note{Problem: state + ": " + plain.Message(what), Cure: "run bridged reload once that is mended" + hint}
}
