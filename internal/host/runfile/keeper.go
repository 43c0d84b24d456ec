package runfile

import (
	"sync"
	"sync/atomic"
)

// Keeper writes a document, and keeps one that could not be written for another try. It is safe for concurrent use.
type Keeper[Content any] struct {
	File File[Content]

	writing sync.Mutex
	latest  Content
	// isClean is set while the document is known to have no marks.
	isClean bool
	// failure has no lock, so that nobody waits for a slow disk to ask for it.
	failure atomic.Pointer[error]
}

// Save writes the document. If that fails, it leaves some marks.
func (k *Keeper[Content]) Save(content Content, marks ...string) {
	k.writing.Lock()
	defer k.writing.Unlock()
	k.latest = content
	if k.write() {
		return
	}
	for _, word := range marks {
		_ = k.File.Mark(word) // the failure that is told covers this one
	}
}

// Retry writes the latest document if that has yet to succeed.
func (k *Keeper[Content]) Retry() {
	k.writing.Lock()
	defer k.writing.Unlock()
	if k.Err() != nil {
		k.write()
	}
}

func (k *Keeper[Content]) write() (succeeded bool) {
	err := k.File.Write(k.latest)
	if err == nil && !k.isClean {
		k.File.Unmark()
	}
	k.isClean = err == nil
	k.failure.Store(&err)
	return err == nil
}

// Err says why the latest document is not stored.
func (k *Keeper[Content]) Err() error {
	if failure := k.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
