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
	loss    atomic.Pointer[error]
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
func (k *Keeper[Content]) Err() error { return errorIn(&k.failure) }

// Loss says why some of what the last daemon has stored is not in force.
func (k *Keeper[Content]) Loss() error { return errorIn(&k.loss) }

// SetLoss records that.
func (k *Keeper[Content]) SetLoss(cause error) { k.loss.Store(&cause) }

// DismissLoss follows a reload, by which the admin has seen to it.
func (k *Keeper[Content]) DismissLoss() { k.loss.Store(nil) }

func errorIn(holder *atomic.Pointer[error]) error {
	if err := holder.Load(); err != nil {
		return *err
	}
	return nil
}
