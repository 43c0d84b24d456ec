package compat

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"bridged/test/harness"
)

// network is the part of a plan that repeats what the topology file says.
type network struct {
	Root    string
	Bridges []struct {
		Name, ID string
		Priority int
	}
	Links []struct {
		A, B       string
		Cost, Bias int
	}
}

func (r *rig) planned(v harness.Version, file string) (n network) {
	r.Helper()
	r.OK(json.Unmarshal(try(r.bridged(v, "plan", "--json", file)).In(r), &n))
	return n
}

// opensWhole wants the same bridges and links from a topology file as the release reads.
func (r *rig) opensWhole(file string) network {
	r.Helper()
	release := r.planned(r.release, file)
	if len(release.Links) == 0 {
		r.Fatalf("the release finds no links in %s", file)
	}
	if today := r.planned(r.today, file); !reflect.DeepEqual(release, today) {
		r.Errorf("%s was\n%+v, and is\n%+v", filepath.Base(file), release, today)
	}
	return release
}

func TestTopologyFiles(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	reader := r.keyReader()
	for _, file := range slices.Concat(r.releaseFiles(".", ".dot", ".graphml"), r.earlierFiles(".dot", ".graphml")) {
		link := r.opensWhole(file).Links[0]
		for _, failure := range []string{"", "each", link.A, link.A + "--" + link.B} {
			arguments := []string{"plan", "--json", "--fail=" + failure, file}
			release := try(r.bridged(r.release, arguments...)).In(r)
			today := try(r.bridged(r.today, arguments...)).In(r)
			r.keeps("plan --fail="+failure+" "+filepath.Base(file), reader.keys(release), reader.keys(today))
		}
		// What --dot draws is a topology file too.
		drawn := try(r.bridged(r.release, "plan", "--dot", file)).In(r)
		r.opensWhole(r.write("drawn.dot", string(drawn)))
	}
}
