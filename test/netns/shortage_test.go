package netns

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

const metricsAddress = "127.0.0.1:9802"

func (r *rig) waitMetrics(box *lab.Namespace, want int) {
	r.Helper()
	until(r, fmt.Sprint("the answer ", want), func() (int, bool) {
		status, _ := r.fetch(box, "/metrics")
		return status, status == want
	})
}

func TestAHeldLockAndAHeldPortStopNoStart(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(2), testbed.Plan{})
	folder := try(os.Open(r.Dir)).In(r)
	defer folder.Close()
	r.OK(unix.Flock(int(folder.Fd()), unix.LOCK_EX))
	b := r.Bridges[0]
	var squatter net.Listener
	r.OK(b.Box.Do(func() (err error) { squatter, err = net.Listen("tcp", metricsAddress); return err }))
	defer squatter.Close()

	r.OK(r.Start(testbed.Plan{}), r.Settle(), b.Host.Greet(r.Bridges[1].Host))
	r.WaitNote(b.Daemon, "cannot serve metrics")
	r.OK(squatter.Close())
	r.waitMetrics(b.Box, http.StatusOK)
	r.WaitHealthy(b.Daemon)
}

func TestClientsThatStopReadingTheMetricsTimeOut(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	box := r.Bridges[0].Box
	r.OK(box.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/tcp_wmem", []byte("4096 4096 4096"), 0) }))
	small := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, 1) })
	}}
	for range 4 {
		var conn net.Conn
		r.OK(box.Do(func() (err error) { conn, err = small.Dial("tcp", metricsAddress); return err }))
		defer conn.Close()
		try(fmt.Fprint(conn, "GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")).In(r)
		try(conn.Read(make([]byte, 1))).In(r)
	}
	r.waitMetrics(box, http.StatusServiceUnavailable)
	r.waitMetrics(box, http.StatusOK)
}

func TestTheLoopbackListenerRefusesOtherNames(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: dialerIn(r.Bridges[0].Box)}}
	for host, want := range map[string]int{
		"127.0.0.1:9802": 200, "LocalHost:8000": 200, "[::1]:9802": 200, "localhost.": 200,
		"page.example:9802": 403, "localhost.example": 403, "127.0.0.1.example:9802": 403,
	} {
		request := try(http.NewRequestWithContext(t.Context(), http.MethodGet, metricsURL+"/map.json", nil)).In(r)
		request.Host = host
		response, err := client.Do(request)
		r.OK(err)
		r.OK(response.Body.Close())
		if response.StatusCode != want {
			t.Errorf("%s gets %d, want %d", host, response.StatusCode, want)
		}
	}
}

func TestADaemonThatIsOutOfDescriptorsForwardsAndSaysSo(t *testing.T) {
	r := sharedRig(t)
	first, last := r.Line(1, harness.Settings(""))
	d := r.Bridges[0].Daemon
	var limit unix.Rlimit
	r.OK(unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, nil, &limit))
	inUse := len(try(os.ReadDir(fmt.Sprintf("/proc/%d/fd", d.PID()))).In(r))
	r.OK(unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: uint64(inUse / 2), Max: limit.Max}, nil))
	until(r, "a note", func() (string, bool) {
		status, _ := d.Command("show", "status")
		return status, len(harness.Lacking(status, "out of file descriptors")) == 0
	})
	r.OK(first.Greet(last), unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, &limit, nil))
	r.WaitHealthy(d)
}
