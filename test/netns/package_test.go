package netns

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

func (r *rig) shell(dir, script string, environment ...string) string {
	r.Helper()
	cmd := exec.CommandContext(r.Context(), "sh", "-ec", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), environment...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

func TestThePackagedBinaryRunsTheDemoAndTakesNoInterface(t *testing.T) {
	r, dir := newRig(t, "nfpm", "dpkg-deb", "rpm", "bash"), t.TempDir()
	r.shell(deploy, "package/build 1.2.3", "DIST="+dir, "ARCHITECTURES="+runtime.GOARCH)
	for _, listing := range []string{"dpkg-deb --contents *.deb", "rpm --dbpath $PWD/rpm -qlp *.rpm"} {
		files := r.shell(dir, listing)
		r.Contains(files, "/usr/bin/bridged", "/bridged.8.gz", "/completions/bridged", "/_bridged", "/system/bridged.service", "/dashboards/network.json", "/bridged.lua")
		if strings.Contains(files, ".wants") {
			t.Errorf("the package enables the service:\n%s", files)
		}
	}
	r.Contains(r.shell(dir, "dpkg-deb --extract *.deb root; root/usr/bin/bridged version; root/usr/bin/bridged demo"), "bridged 1.2.3", "PCP 7")
	output, _ := try(r.Namespace("fresh")).In(r).Run(dir+"/root/usr/bin/bridged", "run", "--config", dir+"/root/etc/bridged/bridged.toml", "--socket", dir+"/socket")
	r.Contains(output, "no ports")
}
