// Puts on the links what there is room for: their badges, port names, and this bridge's load.

import { boxAround } from "./geometry.js";
import { badgeOf } from "./marks.js";
import { isOwnTrouble, nearEnd } from "./network.js";
import { roomAroundMarks, textSize } from "./room.js";

export const CAPTION_SIZE = 11;
const BADGE_WIDTH = 18;
// With this many pixels between bridges, every link gets its captions.
const ROOMY_GAP = 130;
const NEAR_THE_MIDDLE = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74];
const FROM_THE_END = [36, 44, 29, 54, 66, 84, 106, 132];
const WIDEST_RATE = "88.8 Mbit/s out";

function claim(room, centres, { width, height }) {
  const centre = centres.find((point) => room.isFree(boxAround(point, width, height)));
  if (centre) room.take(boxAround(centre, width, height));
  return centre;
}

function caption(room, centres, text) {
  const size = textSize(text, CAPTION_SIZE);
  return { size, centre: claim(room, centres, size) };
}

const aroundMiddle = (curve) => NEAR_THE_MIDDLE.map((share) => curve.at(share));

const isUrgent = (link) => isOwnTrouble(link) || ["open", "down"].includes(link.kind);

// An urgent badge is never left out.
function badges({ links, curves }, room) {
  const others = links.filter((link) => badgeOf(link) && !isUrgent(link) && link.kind !== "lost");
  return [...links.filter(isUrgent), ...others].flatMap((link) => {
    const centres = aroundMiddle(curves.get(link));
    const centre = claim(room, centres, { width: BADGE_WIDTH, height: BADGE_WIDTH });
    return centre || isUrgent(link) ? [{ link, centre: centre ?? centres[0] }] : [];
  });
}

function ports({ links, curves, selected, gap }, room) {
  const ofSelection = selected?.links ?? (selected ? [selected] : []);
  const named = new Set([...ofSelection, ...gap >= ROOMY_GAP ? links : []]);
  return [...named].flatMap((link) => link.ends.map(({ port }, side) => {
    if (!port) return {};
    const curve = curves.get(link);
    const shares = FROM_THE_END.map((pixels) => pixels / curve.length).filter((share) => share < 0.45);
    return { text: port, ...caption(room, shares.map((share) => curve.at(side ? 1 - share : share)), port) };
  }));
}

function loads({ self, curves, gap }, room) {
  const loaded = gap >= ROOMY_GAP ? self.links.filter((link) => !["lost", "waiting", "down"].includes(link.kind)) : [];
  return loaded.map((link) => ({ loadOf: nearEnd(link, self).port, ...caption(room, aroundMiddle(curves.get(link)), WIDEST_RATE) }));
}

// A caption has the text of a port's name, or says which port it is the loadOf.
export function placeCaptions(scene, labels) {
  const room = roomAroundMarks(scene, 0);
  for (const { box } of labels.values()) room.take(box);
  return {
    badges: badges(scene, room),
    captions: [...ports(scene, room), ...loads(scene, room)].filter(({ centre }) => centre),
  };
}
