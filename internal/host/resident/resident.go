// Package resident keeps a process running while its box is short of memory.
package resident

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// Lock keeps the process's pages in memory. Its code is read in at once. Other
// pages are locked as they are first used, so that memory use does not grow.
func Lock() error {
	if err := lockWithoutLimit(); err != nil {
		return err
	}
	if err := readCodeIn(); err != nil {
		return fmt.Errorf("cannot read the program in: %w", err)
	}
	return nil
}

// lockWithoutLimit refuses any finite limit, which counts address space: the
// runtime would die at the allocation that exceeds it.
func lockWithoutLimit() (err error) {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		return err
	}
	trial := unix.Rlimit{Cur: limit.Max, Max: limit.Max}
	if limit.Max != unix.RLIM_INFINITY {
		trial.Cur = 0 // only CAP_IPC_LOCK passes this, and it lifts the limit
		defer func() { err = errors.Join(err, unix.Setrlimit(unix.RLIMIT_MEMLOCK, &limit)) }()
	}
	if err := unix.Setrlimit(unix.RLIMIT_MEMLOCK, &trial); err != nil {
		return err
	}
	err = unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("locked memory is limited to %d KiB", limit.Max>>10)
	}
	return err
}

// readCodeIn spares code that has not run yet, such as that for a failed link, its first wait for the disk.
func readCodeIn() error {
	self, err := procfs.Self()
	if err != nil {
		return err
	}
	mappings, err := self.ProcMaps()
	if err != nil {
		return err
	}
	for _, m := range mappings {
		if m.Inode == 0 || !m.Perms.Private || !m.Perms.Read {
			continue
		}
		if _, _, errno := unix.Syscall(unix.SYS_MLOCK, m.StartAddr, m.EndAddr-m.StartAddr, 0); errno != 0 {
			return errno
		}
	}
	return nil
}

const (
	scoreFile = "/proc/self/oom_score_adj"
	neverKill = "-1000"
)

// AvoidOOMKiller has the OOM killer pass the process over. A score that has been lowered already is the admin's choice.
func AvoidOOMKiller() error {
	text, err := os.ReadFile(scoreFile)
	if err != nil {
		return err
	}
	score, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || score < 0 {
		return err
	}
	err = os.WriteFile(scoreFile, []byte(neverKill), 0)
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("oom_score_adj is %d and cannot be lowered", score)
	}
	return err
}
