package tally

import (
	"cmp"
	"sync"

	"bridged/internal/counters"
)

// pushedOut corrects a port's count of sent frames. When a band in the kernel overflows, its fattest source loses
// a frame that has already counted as sent. Unless the newcomer was of that source too, only the band's own count tells of it.
type pushedOut struct {
	mu sync.Mutex
	// These are as of the last call.
	unsent, sent  counters.Traffic
	frames, bytes int64
	// frameSize stands in for the sizes, which the kernel does not give. It is that of the latest unsent frames.
	frameSize uint64
}

// deduct takes the frames that counted as sent, those that the cache's program knew to be unsent, and all overflows. Its result never falls.
func (p *pushedOut) deduct(sent, unsent counters.Traffic, overflows uint64) counters.Traffic {
	p.mu.Lock()
	defer p.mu.Unlock()
	if unsent.Frames > p.unsent.Frames {
		p.frameSize = (unsent.Bytes - p.unsent.Bytes) / (unsent.Frames - p.unsent.Frames)
		p.unsent = unsent
	}
	frames := max(int64(overflows)-int64(unsent.Frames), 0)
	size := cmp.Or(p.frameSize, sent.Bytes/max(sent.Frames, 1))
	p.bytes = max(p.bytes+(frames-p.frames)*int64(size), 0)
	p.frames = frames
	p.sent.Frames = max(p.sent.Frames, sent.Frames-min(uint64(p.frames), sent.Frames))
	p.sent.Bytes = max(p.sent.Bytes, sent.Bytes-min(uint64(p.bytes), sent.Bytes))
	return p.sent
}
