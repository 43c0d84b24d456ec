package render

import (
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Progress keeps one line up to date during a long run. It writes only to a terminal, and only after a second.
type Progress struct {
	out   *os.File
	timer *time.Timer

	mu          sync.Mutex
	task        string
	done, total int
	since       time.Time
	over        bool
}

// NewProgress starts the clock.
func NewProgress(out *os.File) *Progress {
	p := &Progress{out: out}
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, err := unix.IoctlGetTermios(int(out.Fd()), unix.TCGETS); err == nil {
		p.timer = time.AfterFunc(time.Second, p.draw)
	}
	return p
}

// Show says what is being done.
func (p *Progress) Show(task string, done, total int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if task != p.task {
		p.since = time.Now()
	}
	p.task = task
	p.done = done
	p.total = total
}

func (p *Progress) draw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over {
		return
	}
	spent := time.Since(p.since)
	timing := fmt.Sprint(spent.Round(time.Second), " so far")
	if p.done > 2 {
		timing = fmt.Sprint((spent / time.Duration(p.done) * time.Duration(p.total-p.done)).Round(time.Second), " left")
	}
	fmt.Fprintf(p.out, "\r\x1b[K%s, %d of %d, %s", p.task, p.done+1, p.total, timing)
	p.timer.Reset(time.Second / 4)
}

// Clear removes the line for good.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.over = true
	if p.timer != nil {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
