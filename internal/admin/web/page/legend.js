// Explains the marks under the map. Those of the gateway, uplinks and backup links come only where the network has any.

import { byId, html } from "./dom.js";
import { bridgeIcon, linkIcon } from "./marks.js";

const entry = (icon, text, title) => html("li", { title }, icon, text);

const bridgeEntries = ({ bridges }) => [
  entry(bridgeIcon({ kind: "sound", isSelf: true }), "this bridge", "The one that serves this page"),
  entry(bridgeIcon({ kind: "sound", isRoot: true }), "root of the tree", "The top of the spanning tree"),
  bridges.some((bridge) => bridge.isGateway) &&
    entry(bridgeIcon({ kind: "sound", isGateway: true }), "gateway", "It leads to the root of the spanning tree, which is outside the island"),
  entry(bridgeIcon({ kind: "troubled" }), "has problems", "Its status names a problem"),
  entry(bridgeIcon({ kind: "lost" }), "lost bridge", "It was here, and cannot be reached now"),
];

const linkEntries = ({ links }) => [
  entry(linkIcon({ kind: "tree" }), "spanning tree", "It carries broadcasts as well as other traffic"),
  entry(linkIcon({ kind: "cross" }), "cross link, also in use", "It is outside the spanning tree, so an ordinary switch would block it"),
  links.some((link) => link.isBackup) &&
    entry(linkIcon({ kind: "cross", isBackup: true }), "backup link", "The spanning tree prefers a cheaper way through other switches"),
  entry(linkIcon({ kind: "flapping" }), "keeps going down", "Traffic avoids it where it can, until it is steady"),
  entry(linkIcon({ kind: "lost" }), "lost link", "It was here, and carries nothing now"),
];

const uplinkEntries = () => [
  entry(bridgeIcon({ kind: "switch" }), "ordinary switch", "It does not run bridged"),
  entry(linkIcon({ kind: "open" }), "open uplink", "It carries the traffic to and from the switch"),
  entry(linkIcon({ kind: "waiting" }), "waiting uplink", "It is blocked until it is needed"),
  entry(linkIcon({ kind: "down" }), "uplink down", "It has no carrier, is disabled, or is closed by a guard"),
];

export function showLegend(network) {
  const groups = [bridgeEntries(network), linkEntries(network)];
  if (network.uplinks.length) groups.push(uplinkEntries());
  byId("legend").replaceChildren(...groups.map((entries) => html("ul", {}, ...entries.filter(Boolean))), byId("crowded"));
}
