// Package version says which build this is.
package version

import (
	"cmp"
	"runtime"
	"runtime/debug"
	"strings"
)

// The linker sets these: release in packaged builds, and commit in those of make.
var release, commit string

// Build describes the running program.
type Build struct {
	Version string `json:"version"`
	// Commit is empty if it is not known, and ends in -dirty if files had been changed.
	Commit    string `json:"commit"`
	GoVersion string `json:"go_version"`
	Platform  string `json:"platform"`
}

// Current returns the running program's build.
func Current() Build {
	build := Build{Version: release, Commit: commit, GoVersion: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok {
		build.Version = cmp.Or(release, info.Main.Version)
		build.Commit = cmp.Or(commit, stampedCommit(info))
	}
	if build.Version == "" || build.Version == "(devel)" {
		build.Version = strings.TrimSuffix("devel-"+build.Commit, "-")
	}
	return build
}

func stampedCommit(info *debug.BuildInfo) string {
	var revision, suffix string
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			revision = setting.Value[:min(len(setting.Value), 12)]
		} else if setting.Key == "vcs.modified" && setting.Value == "true" {
			suffix = "-dirty"
		}
	}
	return revision + suffix
}
