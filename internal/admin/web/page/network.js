// Turns the daemon's answer into bridges and links that point at each other, the lost ones among them.
// An ordinary switch is a bridge of the kind "switch", and an uplink is a link to one.

import { hasRootOutside, readUplinks } from "./uplinks.js";

const { compare } = new Intl.Collator("en", { numeric: true });

function readBridges({ status, topology }) {
  const bridges = new Map();
  for (const { id, name, since } of topology.lost_bridges ?? []) {
    bridges.set(id, { key: id, id, name, kind: "lost", since: new Date(since) });
  }
  // A daemon that has only just started lists nobody, not even itself.
  const itself = { id: topology.self, name: status.name };
  for (const { id, name, notes } of [itself, ...topology.bridges ?? []]) {
    const isSelf = id === topology.self;
    const problems = isSelf ? status.notes?.length ?? 0 : notes;
    const isTop = id === topology.root;
    const isGateway = isTop && hasRootOutside(topology);
    bridges.set(id, { key: id, id, name, kind: problems ? "troubled" : "sound", problems, isSelf, isGateway, isRoot: isTop && !isGateway });
  }
  return [...bridges.values()];
}

// Boxes fresh from one image have the same host name.
function tellApart(bridges) {
  const uses = new Map();
  for (const { name } of bridges) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const bridge of bridges) {
    if (!bridge.name || uses.get(bridge.name) > 1) bridge.name = `${bridge.name} ${bridge.key}`.trim();
  }
}

// The key of a link is the same whichever end is named first, and whether it is lost or not.
function readLink({ a, b }, bridges, facts) {
  const endKey = (end) => `${end.id}/${end.port}`;
  const ends = endKey(a) < endKey(b) ? [a, b] : [b, a];
  return {
    key: ends.map(endKey).join("/"),
    pair: ends.map((end) => end.id).join("/"),
    ends: ends.map((end) => ({ bridge: bridges.get(end.id), port: end.port })),
    ...facts,
  };
}

function liveKind(link) {
  if (link.flapping) return "flapping";
  return link.tree ? "tree" : "cross";
}

const keyed = (things) => new Map(things.map((thing) => [thing.key, thing]));

export const farEnd = (link, bridge) => link.ends.find((end) => end.bridge !== bridge);

export const nearEnd = (link, bridge) => link.ends.find((end) => end.bridge === bridge);

export const isSwitch = (bridge) => bridge.kind === "switch";

export const neighboursOf = (bridge) => [...new Set(bridge.links.map((link) => farEnd(link, bridge).bridge))];

export const isTrouble = (thing) => ["lost", "troubled", "flapping"].includes(thing.kind);

// The links of a lost bridge are lost with it, which needs no saying.
export const isOwnTrouble = (link) => isTrouble(link) && link.ends.every((end) => end.bridge.kind !== "lost");

// The order of bridges and links does not depend on their state, so neither does the layout.
export function readNetwork(answer) {
  const bridges = readBridges(answer);
  tellApart(bridges);
  bridges.sort((a, b) => compare(a.name, b.name) || compare(a.key, b.key));
  const byID = keyed(bridges);
  const lost = (answer.topology.lost_links ?? []).map((link) => readLink(link, byID, { kind: "lost", since: new Date(link.since) }));
  const live = (answer.topology.links ?? []).map((link) =>
    readLink(link, byID, { kind: liveKind(link), cost: link.cost, isBackup: link.backup, paths: Math.max(0, link.esp_count - link.bias) }));
  const joinsTwo = ({ ends: [a, b] }) => a.bridge && b.bridge && a.bridge !== b.bridge;
  const links = [...keyed([...lost, ...live]).values()].filter(joinsTwo);
  const { switches, uplinks } = readUplinks(answer.topology, byID);
  bridges.push(...switches);
  links.push(...uplinks);
  links.sort((a, b) => compare(a.key, b.key));
  for (const bridge of bridges) bridge.links = [];
  for (const link of links) {
    for (const { bridge } of link.ends) bridge.links.push(link);
  }
  return { bridges, links, live, uplinks, self: byID.get(answer.topology.self), byKey: keyed([...bridges, ...links]) };
}
