package vm

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
)

// kernel is one of Debian's kernel packages.
type kernel struct {
	name string
	// pinned has a receive ring that a single frame can stop. Debian serves each
	// version only for a while, and newest names the package that stands in for it.
	pinned, newest string
}

var defaultKernels = []kernel{
	{name: "6.1", pinned: "linux-image-6.1.0-47-amd64", newest: "linux-image-amd64"},
	{name: "6.12", pinned: "linux-image-6.12.100+deb12-amd64", newest: "linux-image-6.12-amd64"},
}

func command(program string, arguments ...string) (string, error) {
	output, err := exec.Command(program, arguments...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s %q: %w\n%s", program, arguments, err, output)
	}
	return string(output), nil
}

// served returns the package that the machine's Debian archive has of the kernel.
func (k kernel) served() (string, error) {
	if files, _ := command("apt-get", "download", "--print-uris", k.pinned); files != "" {
		return k.pinned, nil
	}
	dependencies, _ := command("apt-cache", "depends", k.newest)
	if found := regexp.MustCompile(`Depends: (linux-image-\S+)`).FindStringSubmatch(dependencies); found != nil {
		return found[1], nil
	}
	return "", fmt.Errorf("apt knows no %s; run apt-get update", k.pinned)
}

// cached returns a folder that a script has filled, now or in an earlier run.
func cached(name, script string, arguments ...string) (string, error) {
	text, readErr := os.ReadFile(script)
	cache, cacheErr := os.UserCacheDir()
	if err := errors.Join(readErr, cacheErr); err != nil {
		return "", err
	}
	recipe := sha256.Sum256(fmt.Append(text, arguments))
	folder := filepath.Join(cache, "bridged-vm", fmt.Sprintf("%s-%x", name, recipe[:6]))
	if _, err := os.Stat(folder); err == nil {
		return folder, nil
	}
	unfinished := fmt.Sprint(folder, ".", os.Getpid())
	if err := os.MkdirAll(unfinished, 0o755); err != nil {
		return "", err
	}
	defer os.RemoveAll(unfinished)
	if _, err := command(script, append([]string{unfinished}, arguments...)...); err != nil {
		return "", err
	}
	return folder, os.Rename(unfinished, folder)
}

var rootFolder = sync.OnceValues(func() (string, error) { return cached("root", "files/build-root") })

// image returns the folder with the kernel, its initrd and its root disk.
func (k kernel) image() (string, error) {
	name, err := k.served()
	if err != nil {
		return "", err
	}
	root, err := rootFolder()
	if err != nil {
		return "", err
	}
	return cached(name, "files/build-image", name, root)
}
