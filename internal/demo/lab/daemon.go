package lab

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
)

// Daemon is a bridged in a box.
type Daemon struct {
	*Process
	Box          *Namespace
	Socket, File string
	binary       string
	arguments    []string
	killed       bool
}

// StartDaemon runs bridged with settings, if any, and further arguments, and waits until it answers.
func (n *Namespace) StartDaemon(settings string, arguments ...string) (*Daemon, error) {
	return n.StartDaemonFrom(n.Lab.Binary, settings, arguments...)
}

// StartDaemonFrom is StartDaemon with another bridged than the lab's.
func (n *Namespace) StartDaemonFrom(binary, settings string, arguments ...string) (*Daemon, error) {
	base := filepath.Join(n.Lab.Dir, fmt.Sprintf("%.20s-%d", strings.Map(fileNameRune, n.Name), n.Lab.NextSerial()))
	d := &Daemon{Box: n, Socket: base + ".sock", File: base + ".toml", binary: binary}
	d.arguments = append([]string{"run", "--socket", d.Socket, fmt.Sprintf("--name=%.16s", n.Name)}, arguments...)
	if n.Lab.WithoutCache && binary == n.Lab.Binary {
		d.arguments = append(d.arguments, "--kernel-cache=false")
	}
	if settings != "" {
		d.arguments = append(d.arguments, "--config", d.File)
	}
	if err := d.Write(settings); err != nil {
		return nil, err
	}
	return d, d.Start()
}

func fileNameRune(c rune) rune {
	if isPlain(c) {
		return c
	}
	return '_'
}

func isPlain(c rune) bool {
	return c <= unicode.MaxASCII && (unicode.IsLetter(c) || unicode.IsDigit(c))
}

// Start runs the daemon again after Stop or Kill.
func (d *Daemon) Start() error {
	l := d.Box.Lab
	process, err := d.Box.Start(nil, d.binary, d.arguments...)
	if err != nil {
		return err
	}
	d.Process = process
	d.killed = false
	l.OnClose(func() error {
		if d.Process != process || d.killed {
			return nil
		}
		return process.Stop()
	})
	err = l.Wait(func() error {
		if _, err := d.Status(); !process.Ended() {
			return err
		}
		return nil
	})
	if process.Ended() {
		d.killed = true
		return errors.Join(process.Wait(), errors.New("the daemon ended"))
	}
	return err
}

// Restart ends the daemon with a signal, and runs it again.
func (d *Daemon) Restart(signal syscall.Signal) error {
	d.Signal(signal)
	if err := d.Wait(); err != nil && signal != syscall.SIGKILL {
		return err
	}
	return d.Start()
}

// Upgrade has the lab's own bridged run from the next start on.
func (d *Daemon) Upgrade() { d.binary = d.Box.Lab.Binary }

// Kill is kill -9.
func (d *Daemon) Kill() {
	d.killed = true
	d.Process.Kill()
}

// Write replaces the settings file.
func (d *Daemon) Write(settings string) error { return os.WriteFile(d.File, []byte(settings), 0o600) }

// Reload replaces the settings and applies them. The daemon must have been started with some.
func (d *Daemon) Reload(settings string) error {
	if err := d.Write(settings); err != nil {
		return err
	}
	_, err := Ask(d, rpc.Reload)
	return err
}

// Ask calls an endpoint that takes nothing.
func Ask[Response any](d *Daemon, endpoint rpc.Endpoint[rpc.None, Response]) (Response, error) {
	return rpc.Get(d.Box.Lab.ctx, endpoint, d.Socket)
}

// Status is "show status".
func (d *Daemon) Status() (api.Status, error) { return Ask(d, rpc.GetStatus) }

// Port is one row of "show ports".
func (d *Daemon) Port(name string) (api.Port, error) {
	doc, err := Ask(d, rpc.GetPorts)
	for _, port := range doc.Ports {
		if port.Name == name {
			return port, nil
		}
	}
	return api.Port{}, errors.Join(err, fmt.Errorf("%s has no port %s", d.Box.Name, name))
}

// Command runs a command of the daemon's own binary against it.
func (d *Daemon) Command(arguments ...string) (string, error) {
	return d.Box.Run(d.binary, append(arguments, "--socket", d.Socket)...)
}
