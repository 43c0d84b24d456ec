// Describes the selected bridge or link, beside the map.

import { byId, coloured, html, pointerTo } from "./dom.js";
import { linkIcon } from "./marks.js";
import { farEnd, nearEnd } from "./network.js";
import { bridgeState, endName, linkName, linkState } from "./words.js";

const heading = (text) => html("h2", {}, text);
const line = (...children) => html("p", {}, ...children);
const hint = (...children) => html("p", { class: "hint" }, ...children);

function describeRoutes(routes, to) {
  const entries = routes.map(({ priorities, bridges, colour }) => {
    const title = html("b", {}, `${priorities.length > 1 ? "Priorities" : "Priority"} ${priorities.join(", ")}`);
    return coloured(html("li", {}, title, bridges.map((bridge) => bridge.name).join(" → ")), colour);
  });
  return [
    html("h3", {}, `Paths to ${to.name}`),
    html("ul", { id: "paths" }, ...entries),
    hint("The priority is that of a frame's VLAN tag (PCP). Other connections may take other paths that are as short."),
  ];
}

function describeLinksOf(bridge) {
  const text = (link) => `${nearEnd(link, bridge).port} to ${endName(farEnd(link, bridge))}`.trim();
  const links = [...bridge.links].sort((a, b) => text(a).localeCompare(text(b), "en", { numeric: true }));
  const entries = links.map((link) => html("li", {}, pointerTo(link, linkIcon(link), text(link))));
  return [html("h3", {}, "Links"), html("ul", { class: "pointers" }, ...entries)];
}

function describeBridge(bridge, routes) {
  const roles = [bridge.id && `ID ${bridge.id}`, bridge.isSelf && "this bridge", bridge.isRoot && "root of the tree", bridge.isGateway && "gateway"];
  const parts = [heading(bridge.name), hint(roles.filter(Boolean).join(" · ")), line(`${bridgeState(bridge)}.`)];
  if (bridge.isGateway) parts.push(line("The root of the spanning tree is outside the island, and this bridge leads to it."));
  if (bridge.problems && !bridge.isSelf) parts.push(line("To read more, run ", html("code", {}, "bridged show status --island"), " on any of the bridges."));
  if (routes.length) parts.push(...describeRoutes(routes, bridge));
  if (bridge.links.length) parts.push(...describeLinksOf(bridge));
  return parts;
}

function describeLink(link) {
  const parts = [heading(linkName(link)), line(`${linkState(link)}.`)];
  if (link.isBackup) parts.push(line("It is a backup link: the spanning tree prefers a cheaper way through other switches."));
  if (link.kind !== "lost") parts.push(line(`Cost: ${link.cost}`));
  if (link.paths) parts.push(line(`Shortest paths that use it: ${link.paths}`));
  const [a, b] = link.ends.map(({ bridge }) => pointerTo(bridge, bridge.name));
  return [...parts, line("Go to ", a, " or ", b, ".")];
}

function describe(selected, routes) {
  if (!selected) return [heading("Paths"), line("Click a bridge to see its ports, and the path that each priority takes to it.")];
  return selected.ends ? describeLink(selected) : describeBridge(selected, routes);
}

export function showDetails(selected, routes) {
  byId("details").replaceChildren(...describe(selected, routes));
}
