package hint

// phrase is what other switches and network tools call a thing, and how it is said here.
type phrase struct {
	// words are separated by spaces, and written as gist gives them.
	words string
	// key is the one that is meant. Where a key alone would mislead there is advice, or both.
	key, advice string
}

// Cures for a name that is meant as several.
const (
	OnePortEntry = `each port or pattern has its own entry: a line [[port]], and under it name = "eth1" or name = "eth[1-4]"`
	MirrorList   = `write a list, as in mirror = ["eth1", "eth2"]`
)

const (
	useVLANKeys = `pvid = 10 is a port's untagged VLAN, and tagged = [20, "30-39"] lists its tagged ones`
	noAddresses = `the bridge sets no IP addresses; make a local port with tap = "br0", and give that one its address with the box's own network tools`
	noBonds     = "there is no LACP; cables between daemons are all used as they are, and towards another switch a kernel bond can be the port"
	alwaysRSTP  = "the rapid spanning tree is always on; its keys, such as priority, stand above the first table, and bpdu_filter = true takes a port out of it"
)

// phrases has, by table, the words of Cisco and its like, iproute2, netplan, systemd-networkd, ifupdown and Open vSwitch.
var phrases = map[string][]phrase{
	"": {
		{words: "hostname bridgename systemname", key: "name"},
		{words: "mac macaddress hwaddr hwaddress hw bridgeid", key: "id"},
		{words: "prio bridgeprio", key: "priority"},
		{words: "root rootprimary", advice: "the bridge with the lowest priority number is the root, so write priority = 4096 above the first table"},
		{words: "hello", key: "hello_time"},
		{words: "maxwait", advice: "bridged run --wait sets how long the start waits for interfaces"},
		{words: "fd forwardtime", key: "forward_delay"},
		{words: "holdcount txholdcount", key: "transmit_hold_count"},
		{words: "localport internalport svi", key: "tap"},
		{words: "listen prometheus", key: "metrics"},
		{words: "threads", key: "workers"},
		{words: "port ports interface interfaces iface ifaces members slaves devices", advice: OnePortEntry},
		{words: "stp rstp mstp spanningtree stpstate stpenable rstpenable spanningtreemode", advice: alwaysRSTP},
		{words: "vlans vlanfiltering vlanaware defaultpvid", advice: "VLANs are not declared or switched on; under [[port]], " + useVLANKeys},
		{words: "address addresses ip ipaddress netmask gateway gateway4 dhcp dhcp4 dhcp6", advice: noAddresses},
		{words: "bond bonds lacp bondmode channelgroup portchannel", advice: noBonds},
	},
	"port": {
		{words: "interface iface ifname dev device port match", key: "name"},
		{words: "names ports interfaces", advice: OnePortEntry},
		{words: "alias desc comment label", key: "description"},
		{words: "shutdown shut down disable", key: "disabled"},
		{words: "enabled enable up noshutdown", advice: "a port is on unless it has disabled = true"},
		{words: "untagged egressuntagged native nativevlan trunknativevlan accessvlan vlanaccess untaggedvlan", key: "pvid"},
		{words: "vlan vid vlanid tag access", key: "pvid", advice: `That is the port's untagged VLAN; tagged = [20, "30-39"] lists its tagged ones`},
		{words: "trunks vids vlans allowed allowedvlan allowedvlans trunkallowedvlan trunkvlans taggedvlans voicevlan", key: "tagged"},
		{words: "mode vlanmode modeaccess modetrunk switchport", advice: "a port has no VLAN mode: " + useVLANKeys},
		{words: "portfast edgeport edgedport adminedge autoedge portadminedge portautoedge porttypeedge", key: "edge"},
		{words: "pathcost portcost portpathcost", key: "cost"},
		{words: "standby fallback lastresort backuplink", key: "backup", advice: "It is for a link between two daemons; an uplink waits behind the others if it has a higher cost"},
		{words: "backupport backupinterface flexlink primary activebackup", advice: "the spanning tree chooses the port that waits: raise the cost of an uplink, or set backup = true on a link between two daemons"},
		{words: "portpriority portprio prio", key: "priority"},
		{words: "p2p linktype adminp2p", key: "point_to_point"},
		{words: "guard bpduprotection bpdublock", key: "bpdu_guard"},
		{words: "usebpdu", advice: "bpdu_guard = true closes a port on which a bridge is heard, and bpdu_filter = true ignores the bridge"},
		{words: "portbpdufilter", key: "bpdu_filter"},
		{words: "rootblock guardroot rootprotection restrictedrole", key: "root_guard"},
		{words: "allowporttoberoot", advice: "a port may lead to the root unless it has root_guard = true"},
		{words: "guardloop loopprotection", key: "loop_guard"},
		{words: "cos defaultcos qoscos", key: "pcp"},
		{words: "maxrate ratelimit shape shaping", key: "rate"},
		{words: "speed bandwidth duplex autoneg", advice: `the link's speed and duplex are set with ethtool; rate = "100mbit" limits what a port sends, and cost steers paths`},
		{words: "mtubytes mturequest jumbo", key: "mtu"},
		{words: "portsecurity portsecuritymaximum maclimit maxmacs", key: "learn_limit"},
		{words: "stormcontrol", key: "flood_limit", advice: "It counts frames a second"},
		{words: "flood unicastflood multicastflood mcastflood bcastflood", advice: "floods to a port cannot be switched off; flood_limit limits those that come from it"},
		{words: "protected isolate isolation portisolation", key: "isolated"},
		{words: "hairpinmode reflectiverelay", key: "hairpin"},
		{words: "learn maclearning", key: "learning"},
		{words: "nolearning", advice: "write learning = false"},
		{words: "mrouter mcastrouter portmcrouter", key: "multicast_router"},
		{words: "span monitor monitorsession", key: "mirror", advice: "It stands on the port that gets the copies"},
		{words: "master bridge", advice: "a daemon is one bridge, and every port in its settings belongs to it"},
	},
	"fdb": {
		{words: "ageing aging agingtime macagingtime macaddresstableagingtime", key: "ageing_time"},
		{words: "size mactablesize fdbmaxlearned", key: "capacity"},
	},
	"forwarding": {
		{words: "snooping igmpsnooping ipigmpsnooping mldsnooping mcastsnooping mcastsnoopingenable mcsnoop", key: "multicast_snooping"},
		{words: "querier igmpquerier ipigmpsnoopingquerier mcastquerier mcquerier", key: "multicast_querier"},
		{words: "groupfwdmask groupforwardmask", key: "link_local"},
	},
	"security": {
		{words: "key keys secret password psk", key: "key_file", advice: "It names a file that holds the key"},
	},
	"static": {
		{words: "mac macaddress lladdr hwaddr", key: "address"},
		{words: "interface dev device name", key: "port"},
		{words: "vid vlanid pvid tag", key: "vlan"},
	},
	"reservation": {
		{words: "src source", key: "from"},
		{words: "dst dest destination", key: "to"},
		{words: "bandwidth speed", key: "rate"},
		{words: "priority cos", key: "pcp"},
		{words: "vid vlanid pvid tag", key: "vlan"},
	},
}

// decorations are what other tools put before and after the word that matters, as in bridge_maxage and MaxAgeSec.
var (
	leadingDecorations  = []string{"otherconfig", "bridge", "switchport", "spanningtree", "mstpctl", "rstp", "stp"}
	trailingDecorations = []string{"sec", "enable", "enabled"}
)

// tablePhrases has the tables that people expect and that are not there.
var tablePhrases = []phrase{
	{words: "ports interface interfaces iface ethernets bridgeport link match", advice: OnePortEntry},
	{words: "bridge bridges global general main settings network netdev", advice: "the bridge's own keys stand above the first table, under no heading"},
	{words: "stp rstp spanningtree parameters", advice: alwaysRSTP},
	{words: "vlan vlans bridgevlan", advice: "VLANs are not declared; under [[port]], " + useVLANKeys},
	{words: "multicast igmp", advice: "multicast_snooping and multicast_querier stand under [forwarding]"},
	{words: "bond bonds lacp", advice: noBonds},
	{words: "bridgefdb", advice: "a station is pinned with [[static]]"},
	{words: "mirror span", advice: `under the [[port]] that gets the copies, write mirror = ["eth1"]`},
	{words: "metrics prometheus", advice: `write metrics = "127.0.0.1:9802" above the first table`},
}

// Truths are the words that stand for true and false elsewhere.
var Truths = map[string]bool{
	"true": true, "yes": true, "y": true, "on": true, "enable": true, "enabled": true, "1": true,
	"false": false, "no": false, "n": false, "off": false, "disable": false, "disabled": false, "0": false,
}
