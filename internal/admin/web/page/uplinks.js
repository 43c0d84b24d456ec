// Reads the uplinks, and the ordinary switches that they lead to.

const NO_ID = "00:00:00:00:00:00";

export const hasRootOutside = ({ root, tree_root: treeRoot = NO_ID }) => treeRoot !== NO_ID && treeRoot !== root;

// A switch's number changes as others come and go, so its key is its ID, or else its first uplink.
function readSwitch(uplinks, topology) {
  const [first] = uplinks;
  const told = (fact) => uplinks.find((uplink) => uplink[fact])?.[fact] ?? "";
  const id = told("switch_id");
  return {
    key: `switch/${id || `${first.id}/${first.port}`}`,
    id,
    name: told("switch_name") || `switch ${first.switch}`,
    kind: "switch",
    isRoot: id === topology.tree_root,
  };
}

function readUplink(uplink, member, far) {
  return {
    key: `uplink/${member.key}/${uplink.port}`,
    pair: `${member.key}/${far.key}`,
    ends: [{ bridge: member, port: uplink.port }, { bridge: far, port: "" }],
    kind: uplink.state,
    cost: uplink.cost,
    isBlockedBySwitch: uplink.blocked_by_switch,
  };
}

// readUplinks takes the members by their IDs.
export function readUplinks(topology, members) {
  const bySwitch = new Map();
  for (const uplink of topology.uplinks ?? []) {
    if (members.has(uplink.id)) bySwitch.set(uplink.switch, [...bySwitch.get(uplink.switch) ?? [], uplink]);
  }
  const switches = [];
  const uplinks = [];
  for (const group of bySwitch.values()) {
    const far = readSwitch(group, topology);
    switches.push(far);
    uplinks.push(...group.map((uplink) => readUplink(uplink, members.get(uplink.id), far)));
  }
  return { switches, uplinks };
}
