// Finds a spot beside each bridge for its name. No two names overlap: where room is short
// they are shortened, and then left out until the map is zoomed in.

import { boxAround, crosses, distance } from "./geometry.js";
import { farEnd, isTrouble } from "./network.js";
import { roomAroundMarks, textSize } from "./room.js";

// A name prefers the first of these, other things being equal.
const SIDES = [[1, -1], [0, -1], [0, 1], [1, 0], [-1, 0], [1, 1], [-1, -1], [-1, 1]].map(([x, y]) => ({ x, y }));
const BELOW = [{ x: 0, y: 1 }];
// A name keeps this share of the gap away from other bridges, so that it is plain whose it is.
const CLEARANCE = 0.18;

// outwards points away from a bridge's neighbours.
function outwards(bridge, points) {
  const here = points.get(bridge);
  const away = { x: 0, y: 0 };
  for (const link of bridge.links) {
    const there = points.get(farEnd(link, bridge).bridge);
    const length = distance(here, there) || 1;
    away.x += (here.x - there.x) / length / bridge.links.length;
    away.y += (here.y - there.y) / length / bridge.links.length;
  }
  return away;
}

function spotAt(side, point, radius, { width, height }) {
  const reach = (radius + 1) * (side.x && side.y ? 0.75 : 1);
  const centre = { x: point.x + side.x * (reach + width / 2), y: point.y + side.y * (reach + height / 2) };
  return { side, centre, box: boxAround(centre, width, height) };
}

// The best spot covers the fewest links, and then faces outwards.
function bestOf(spots, bridge, scene) {
  if (spots.length < 2) return spots[0];
  const { left, right, top, bottom } = spots[0].box;
  const margin = 2 * scene.radiusOf(bridge) + 2;
  const surroundings = boxAround(scene.points.get(bridge), 2 * (right - left) + margin, 2 * (bottom - top) + margin);
  const nearby = scene.pieces.filter(([a, b]) => crosses(a, b, surroundings));
  const away = outwards(bridge, scene.points);
  const costs = spots.map(({ side, box }) => {
    const covered = nearby.filter(([a, b]) => crosses(a, b, box)).length;
    const facing = (side.x * away.x + side.y * away.y) / Math.hypot(side.x, side.y);
    return 2 * covered - facing + SIDES.indexOf(side) / 1000;
  });
  return spots[costs.indexOf(Math.min(...costs))];
}

// Leaves stand in a row under their links, so their names go below, and may be turned on end.
function findSpot(bridge, text, scene, { room, turnLeaves, mayCover }) {
  const isLeaf = scene.isLeaf(bridge);
  const isTurned = isLeaf && turnLeaves;
  const { width, height } = textSize(text, scene.fontSize);
  const size = isTurned ? { width: height, height: width } : { width, height };
  const spots = (isLeaf ? BELOW : SIDES).map((side) => spotAt(side, scene.points.get(bridge), scene.radiusOf(bridge), size));
  const mayComeNear = (other) => mayCover(other) || (isTurned && scene.isLeaf(other));
  const best = bestOf(spots.filter(({ box }) => room.isFree(box, mayComeNear)), bridge, scene);
  return best && { ...best, text, isTurned };
}

function startAttempt(scene, turnLeaves) {
  return { room: roomAroundMarks(scene, CLEARANCE * Math.min(scene.gap, 100)), labels: new Map(), turnLeaves };
}

// label gives a bridge the first of some texts that fits.
function label(bridge, texts, scene, { room, labels, turnLeaves }, mayCover = (other) => other === bridge) {
  for (const text of new Set(texts)) {
    const spot = findSpot(bridge, text, scene, { room, turnLeaves, mayCover });
    if (!spot) continue;
    room.take(spot.box);
    labels.set(bridge, spot);
    return text;
  }
  return null;
}

// labelAll fails unless every bridge gets a name, and nine in ten get it as the first list spells it.
function labelAll(scene, lists, turnLeaves) {
  const attempt = startAttempt(scene, turnLeaves);
  let shortened = 0;
  for (const [i, bridge] of scene.bridges.entries()) {
    const text = label(bridge, lists.map((list) => list[i]), scene, attempt);
    if (text !== lists[0][i]) shortened++;
    if (text === null || shortened > scene.bridges.length / 10) return null;
  }
  return attempt.labels;
}

// In a crowd, the bridges that matter are named first, if need be on top of those that do not.
function labelSome(scene) {
  const attempt = startAttempt(scene, true);
  const ranks = [(bridge) => bridge === scene.selected, isTrouble, (bridge) => bridge.isSelf || bridge.isRoot || bridge.isGateway, (bridge) => scene.matches.has(bridge)];
  const matters = (bridge) => ranks.some((applies) => applies(bridge));
  for (const applies of [...ranks, () => true]) {
    for (const [i, bridge] of scene.bridges.entries()) {
      if (!applies(bridge) || attempt.labels.has(bridge)) continue;
      const texts = [scene.spellings.at(-1)[i]];
      const fits = label(bridge, texts, scene, attempt) !== null;
      if (!fits && matters(bridge)) label(bridge, texts, scene, attempt, (other) => other === bridge || !matters(other));
    }
  }
  return attempt.labels;
}

// placeNames returns the labels by bridge.
export function placeNames(scene) {
  const hasLeaves = scene.bridges.some(scene.isLeaf);
  for (const first of scene.spellings.keys()) {
    const lists = scene.spellings.slice(first);
    const labels = labelAll(scene, lists, false) ?? (hasLeaves ? labelAll(scene, lists, true) : null);
    if (labels) return labels;
  }
  return labelSome(scene);
}
