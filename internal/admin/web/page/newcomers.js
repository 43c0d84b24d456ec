// Finds places for new bridges in a layout, and moves none of the others.

import { distance, extent } from "./geometry.js";
import { isSwitch, neighboursOf } from "./network.js";

// Spots are tried in half steps around the middle of a bridge's neighbours.
const STEPS = Array.from({ length: 13 }, (_, i) => (i - 6) / 2);
// A member needs so much room that it just fits into a grid's cell.
// A spot outside the picture makes the view shift, so it counts as farther away.
const MEMBER_NEEDS = { room: 0.7, outsideCost: 1.5 };
// A switch fits into a triangle, where its uplinks cross nothing. Otherwise it does well at the edge.
const SWITCH_NEEDS = { room: 0.55, outsideCost: 0 };

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

function endOfRow(taken, member) {
  const row = taken.filter((place) => place.y === member.y);
  return { ...member, x: Math.max(...row.map((place) => place.x)) + 1 };
}

// Among spines and leaves, a bridge that is cabled to several of one tier belongs to the other.
function spotInTier(neighbours, taken) {
  const leaf = taken.find((place) => place.isLeaf);
  const spine = taken.find((place) => place.isSpine);
  if (neighbours.length < 2) return null;
  if (neighbours.every((place) => place.isSpine)) return endOfRow(taken, leaf);
  if (neighbours.every((place) => place.isLeaf)) return endOfRow(taken, spine);
  return null;
}

function spotNear(neighbours, taken, { room, outsideCost }) {
  if (!neighbours.length) return null;
  const { left, top, width, height } = extent(taken);
  const centre = { x: mean(neighbours.map(({ x }) => x)), y: mean(neighbours.map(({ y }) => y)) };
  const spots = STEPS.flatMap((dy) => STEPS.map((dx) => ({ x: centre.x + dx, y: centre.y + dy })));
  const free = spots.filter((spot) => taken.every((place) => distance(place, spot) >= room));
  const isInside = ({ x, y }) => x >= left && x <= left + width && y >= top && y <= top + height;
  const costs = free.map((spot) => distance(spot, centre) + (isInside(spot) ? 0 : outsideCost));
  return free[costs.indexOf(Math.min(...costs))];
}

function spotBeside(taken) {
  const { left, top, width } = extent(taken);
  return { x: left + width + 1, y: top };
}

// withNewcomers returns the places, with one more for each of some bridges.
export function withNewcomers(earlier, newcomers) {
  const places = { ...earlier };
  const placedNeighbours = (bridge) => neighboursOf(bridge).map(({ key }) => places[key]).filter(Boolean);
  const waiting = new Set(newcomers);
  while (waiting.size) {
    const bridge = [...waiting].find((next) => placedNeighbours(next).length) ?? [...waiting][0];
    const neighbours = placedNeighbours(bridge);
    const taken = Object.values(places);
    const needs = isSwitch(bridge) ? SWITCH_NEEDS : MEMBER_NEEDS;
    places[bridge.key] = spotInTier(neighbours, taken) ?? spotNear(neighbours, taken, needs) ?? spotBeside(taken);
    waiting.delete(bridge);
  }
  return places;
}
