// Package version says which build this is.
package version

import (
	"runtime"
	"runtime/debug"
)

// release is set by the linker in packaged builds.
var release string

// Build describes the running program.
type Build struct {
	Version   string `json:"version"`
	GoVersion string `json:"go_version"`
	Platform  string `json:"platform"`
}

// Current returns the running program's build.
func Current() Build {
	build := Build{Version: release, GoVersion: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok && release == "" {
		build.Version = info.Main.Version
	}
	if build.Version == "" || build.Version == "(devel)" {
		build.Version = "devel"
	}
	return build
}
