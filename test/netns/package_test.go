package netns

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"bridged/test/harness"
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

func TestMakeInstallServesAClone(t *testing.T) {
	r, dir := slowRig(t, "make", "git"), t.TempDir()
	commit, err := exec.CommandContext(t.Context(), "git", "rev-parse", "--short=12", "HEAD").Output()
	if err != nil {
		harness.Skip(t, "this is no clone")
	}
	r.shell("../..", "make build install DESTDIR="+dir+" PREFIX=/opt/b; echo mine >"+dir+"/etc/bridged/bridged.toml; make install DESTDIR="+dir+" PREFIX=/opt/b")
	r.Contains(r.shell(dir, "opt/b/bin/bridged version; cat opt/b/lib/systemd/system/bridged.service"), strings.TrimSpace(string(commit)), "ExecStart=/opt/b/bin/bridged run")
	r.shell(dir+"/opt/b/share/bridged/grafana", "test -f dashboards/network.json; test -f provisioning/datasources/bridged.yml; test ! -e generate")
	r.shell("../..", "make uninstall DESTDIR="+dir+" PREFIX=/opt/b")
	if left := r.shell(dir, "find . -type f | xargs grep -H ''"); left != "./etc/bridged/bridged.toml:mine\n" {
		t.Errorf("what is left is:\n%.500s", left)
	}
}

func TestThePackagedBinaryRunsTheDemoAndTakesNoInterface(t *testing.T) {
	r, dir := slowRig(t, "nfpm", "dpkg-deb", "rpm", "bash"), t.TempDir()
	r.shell(deploy, "package/build 1.2.3", "DIST="+dir, "ARCHITECTURES="+runtime.GOARCH)
	for _, listing := range []string{"dpkg-deb --contents *.deb", "rpm --dbpath $PWD/rpm -qlp *.rpm"} {
		files := r.shell(dir, listing)
		r.Contains(files, "/usr/bin/bridged", "/bridged.8.gz", "/completions/bridged", "/_bridged", "/system/bridged.service", "/grafana/dashboards/network.json", "/grafana/provisioning/datasources/bridged.yml", "/bridged.lua")
		if strings.Contains(files, ".go\n") {
			t.Errorf("the package has source code:\n%s", files)
		}
		if strings.Contains(files, ".wants") {
			t.Errorf("the package enables the service:\n%s", files)
		}
	}
	r.Contains(r.shell(dir, "dpkg-deb --extract *.deb root; root/usr/bin/bridged version; root/usr/bin/bridged demo"), "bridged 1.2.3", "PCP 7")
	output, _ := try(r.Namespace("fresh")).In(r).Run(dir+"/root/usr/bin/bridged", "run", "--config", dir+"/root/etc/bridged/bridged.toml", "--socket", dir+"/socket")
	r.Contains(output, "no ports")
}
