package daemon

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// udevPatience is how long a new interface waits for a udev that may be stuck.
const udevPatience = 20 * time.Second

// manyRoutes marks an interface of a router, which will not lose them all.
const manyRoutes = 100

// owners knows which interfaces the box itself uses, or has used since the daemon started.
type owners struct {
	kernel  nic.Inventory
	former  map[interfaceKey]nic.Use
	routed  nic.Routes
	arrived map[int]time.Time
	// fencedOut holds the guests' interfaces that are no ports, and have a fence all the same.
	fencedOut map[int]bool
	// tolerated are the interfaces that are named outright and would be refused at a start, sorted.
	tolerated []string

	// Listing routes is slow on a router, so it is done only after a change that could matter.
	mu            sync.Mutex
	routesCurrent bool
	// routesMatter holds, for each interface that has routes, whether a change of those is worth a listing.
	routesMatter map[int]bool
}

// interfaceKey has either an index, which outlasts a rename, or an address and a name, which
// outlast a reload of the driver. The ports of a switch chip may all have one address.
type interfaceKey struct {
	index    int
	burnedIn ether.Addr
	name     string
}

func keysOf(i *nic.Interface) []interfaceKey {
	keys := []interfaceKey{{index: i.Index}}
	if address := i.BurnedIn; address != 0 {
		keys = append(keys, interfaceKey{burnedIn: address, name: i.Name})
	}
	return keys
}

func newOwners() *owners {
	return &owners{former: map[interfaceKey]nic.Use{}, arrived: map[int]time.Time{}, fencedOut: map[int]bool{}}
}

// routeChanged reports whether the change could matter.
func (o *owners) routeChanged(index int) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	matters, hasRoutes := o.routesMatter[index]
	if matters || !hasRoutes {
		o.routesCurrent = false
	}
	return !o.routesCurrent
}

// interfaceChanged allows for the routes that the kernel removes without a word.
func (o *owners) interfaceChanged(index int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.routesMatter[index] {
		o.routesCurrent = false
	}
}

// takeCensus also brings the memory of the box's uses up to date, by the settings in force.
// The wanted settings say which interfaces are guests', and are returned without altnames.
func (o *owners) takeCensus(settings, wanted *config.Settings, ports map[int]*port) (*nic.Census, *config.Settings, error) {
	if err := o.readRoutes(); err != nil {
		return nil, nil, err
	}
	census, err := o.kernel.Census()
	if err != nil {
		return nil, nil, err
	}
	wanted = wanted.WithKernelNames(census.AltNames())
	routesMatter := map[int]bool{}
	for _, found := range census.Interfaces {
		if count := o.routed[found.Index].Total(); count > 0 {
			routesMatter[found.Index] = count < manyRoutes || ports[found.Index] != nil || settings.Names(found.Name)
		}
		found.IsGuest = found.Kind != netdev.OtherKind && found.HasIP(o.routed) && isGuest(wanted, found.Device)
		use, used := o.presentUse(found)
		for _, key := range keysOf(found) {
			if used && use.Lasting {
				o.former[key] = use
			} else if settings.Names(found.Name) {
				delete(o.former, key) // the admin has spoken
			}
		}
		if o.arrived[found.Index].IsZero() {
			o.arrived[found.Index] = time.Now()
		}
	}
	maps.DeleteFunc(o.former, func(key interfaceKey, _ nic.Use) bool { return key.index != 0 && census.ByIndex(key.index) == nil })
	maps.DeleteFunc(o.arrived, func(index int, _ time.Time) bool { return census.ByIndex(index) == nil })
	o.mu.Lock()
	defer o.mu.Unlock()
	o.routesMatter = routesMatter
	return census, wanted, nil
}

func (o *owners) readRoutes() error {
	o.mu.Lock()
	current := o.routesCurrent
	o.routesCurrent = true
	o.mu.Unlock()
	if current {
		return nil
	}
	routed, err := o.kernel.CountRoutes()
	if err != nil {
		o.routeChanged(nic.Everything)
		return err
	}
	o.routed = routed
	return nil
}

func (o *owners) presentUse(i *nic.Interface) (nic.Use, bool) { return i.Use(o.routed) }

// formerUse keeps a pattern from an interface whose address has only gone for a moment.
func (o *owners) formerUse(i *nic.Interface) (nic.Use, bool) {
	for _, key := range keysOf(i) {
		if use, used := o.former[key]; used {
			return nic.Use{What: "had " + use.What, Cure: "to make it a port, name it outright and run bridged reload", Lasting: true}, true
		}
	}
	return nic.Use{}, false
}

// refusal says why an interface is no port, and after a semicolon what to do about it.
func refusal(i *nic.Interface, use nic.Use) error {
	return fmt.Errorf("%s has %s, and is left to the box; %s", i.Name, use.What, use.Cure)
}

// awaitsUdev is false for a guest's interface that is up, whose fence must not wait.
func (o *owners) awaitsUdev(i *nic.Interface, settings *config.Settings) bool {
	isExposed := i.IsUp && isGuest(settings, i.Device)
	return !isExposed && time.Since(o.arrived[i.Index]) < udevPatience && o.kernel.AwaitsUdev(i)
}
