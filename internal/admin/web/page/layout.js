// Gives each bridge its place, and keeps it there while others come and go.
// A layout has places by ID, and the cabling that it was arranged for.

import { extent } from "./geometry.js";
import { isSwitch, neighboursOf } from "./network.js";
import { withNewcomers } from "./newcomers.js";
import { grid, ring, tiers } from "./shapes.js";
import { sketch, spread } from "./sketch.js";

const STORAGE_KEY = "bridged-layout-1";
const BETWEEN_PARTS = 1.5;

const membersOf = (bridges) => bridges.filter((bridge) => !isSwitch(bridge));

// Lost bridges may have no known link to the rest.
function connectedParts(bridges) {
  const parts = new Map();
  for (const first of bridges) {
    if (!parts.has(first)) {
      const part = [];
      const reached = new Set([first]);
      for (const bridge of reached) {
        parts.set(bridge, part);
        for (const next of membersOf(neighboursOf(bridge))) reached.add(next);
      }
    }
    parts.get(first).push(first);
  }
  return [...new Set(parts.values())].sort((a, b) => b.length - a.length);
}

function drawPart(bridges) {
  const numbers = new Map(bridges.map((bridge, node) => [bridge, node]));
  const graph = bridges.map((bridge) => membersOf(neighboursOf(bridge)).map((next) => numbers.get(next)).sort((a, b) => a - b));
  const circle = ring(graph);
  if (circle) return { bridges, points: circle, isRound: true };
  const sketched = sketch(graph);
  return { bridges, points: grid(graph, sketched) ?? tiers(graph) ?? spread(sketched), isRound: false };
}

const cablingOf = ({ bridges, links }) => [...new Set([...bridges.map(({ key }) => key), ...links.map(({ pair }) => pair)])].sort().join();

// The largest part comes first, and the others follow in rows. Switches come last, so that a ring with uplinks stays a ring.
function arrange(network) {
  const members = membersOf(network.bridges);
  const parts = connectedParts(members).map(drawPart);
  const rowWidth = Math.max(extent(parts[0].points).width, BETWEEN_PARTS * Math.sqrt(members.length));
  const places = {};
  const next = { x: 0, y: 0 };
  let bottom = 0;
  for (const { bridges, points } of parts) {
    const { left, top, width, height } = extent(points);
    if (next.x > 0 && next.x + width > rowWidth) {
      next.x = 0;
      next.y = bottom + BETWEEN_PARTS;
    }
    for (const [node, point] of points.entries()) {
      places[bridges[node].key] = { ...point, x: next.x + point.x - left, y: next.y + point.y - top };
    }
    next.x += width + BETWEEN_PARTS;
    bottom = Math.max(bottom, next.y + height);
  }
  return { places: withNewcomers(places, network.bridges.filter(isSwitch)), cabling: cablingOf(network), isRound: parts[0].isRound };
}

// isOutdated reports whether the network has changed since the layout was arranged.
export const isOutdated = (layout, network) =>
  layout.cabling !== cablingOf(network) || Object.keys(layout.places).length > network.bridges.length;

export function recalledLayout() {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY));
  } catch {
    return null;
  }
}

function remember(layout) {
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify(layout));
  } catch {
    // Where storage is forbidden, the layout lasts as long as the page.
  }
}

// A network in which most bridges are new, as when it starts, has no picture worth keeping.
export function layOut(network, earlier) {
  const newcomers = network.bridges.filter((bridge) => !earlier?.places[bridge.key]);
  if (!newcomers.length) return earlier;
  const isMostlyNew = 2 * membersOf(newcomers).length >= membersOf(network.bridges).length;
  const layout = isMostlyNew ? arrange(network) : { ...earlier, places: withNewcomers(earlier.places, newcomers) };
  remember(layout);
  return layout;
}
