package alias

import (
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"
)

func TestAnIndexIsAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var x index[uint32]
		model := map[uint32]*Alias{}
		for _, key := range rapid.SliceOfN(rapid.Uint32Max(100), 0, 500).Draw(t, "keys") {
			if model[key] == nil {
				model[key] = &Alias{}
				x.add(key, model[key])
			} else {
				delete(model, key)
				x.remove(key)
			}
		}
		for key := range uint32(101) {
			if x.find(key) != model[key] {
				t.Fatalf("they differ at %d", key)
			}
		}
	})
}

func TestAReaderNeverMissesAnEntryThatStays(t *testing.T) {
	const staying, passing = 50, 2000
	var x index[uint32]
	for key := range uint32(staying) {
		x.add(key, &Alias{})
	}
	var done atomic.Bool
	var reading sync.WaitGroup
	reading.Go(func() {
		for key := uint32(0); !done.Load(); key = (key + 1) % staying {
			if x.find(key) == nil {
				t.Errorf("%d was missed", key)
				return
			}
		}
	})
	for range 20 {
		for key := range uint32(passing) {
			x.add(staying+key, &Alias{})
		}
		for key := range uint32(passing) {
			x.remove(staying + key)
		}
	}
	done.Store(true)
	reading.Wait()
}
