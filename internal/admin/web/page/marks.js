// The signs for each kind of bridge and link. They differ in shape, not only in colour.

import { svg } from "./dom.js";

// Marks are drawn with this radius, and scaled.
export const MARK_RADIUS = 10;
const SELF_RADIUS = 15;
const ROOT_RADIUS = 21;

// reachOf is the radius of a bridge's mark with its frames.
export function reachOf({ kind, isSelf, isRoot, isGateway }) {
  if (isRoot || isGateway) return ROOT_RADIUS;
  return isSelf || kind === "switch" ? SELF_RADIUS : MARK_RADIUS;
}

const glyph = (d) => svg("path", { class: "glyph", d });

const diamond = (r) => `M0 ${-r} L${r} 0 L0 ${r} L${-r} 0 Z`;

const CROSS = "M-4.5 -4.5 L4.5 4.5 M-4.5 4.5 L4.5 -4.5";
const HEXAGON = "M-21 0 L-10.5 -18 H10.5 L21 0 L10.5 18 H-10.5 Z";
const LETTER_B = "M-2.5 0 H1 a2.2 2.2 0 0 1 0 4.4 H-2.5 V-4.4 H0.4 a2.2 2.2 0 0 1 0 4.4";

const BRIDGE_SHAPES = {
  sound: () => [svg("circle", { class: "body", r: MARK_RADIUS })],
  troubled: () => [svg("path", { class: "body", d: "M0 -12 L12 9 H-12 Z" }), glyph("M0 -4 V1.5 M0 5.4 V5.5")],
  lost: () => [svg("rect", { class: "body", x: -10, y: -10, width: 20, height: 20, rx: 2 }), glyph(CROSS)],
  switch: () => [svg("rect", { class: "body", x: -13, y: -6, width: 26, height: 12, rx: 2 }), glyph("M-7.5 0 h1 M-0.5 0 h1 M6.5 0 h1")],
};

const disc = () => svg("circle", { class: "body", r: 8 });

const LINK_BADGES = {
  flapping: () => [svg("path", { class: "body", d: diamond(10) }), glyph("M-5 1.5 L-2 -2.5 L2 2.5 L5 -1.5")],
  lost: () => [svg("circle", { class: "backing", r: 8 }), glyph(CROSS)],
  backup: () => [svg("rect", { class: "body", x: -7, y: -8, width: 14, height: 16, rx: 3 }), glyph(LETTER_B)],
  open: () => [disc(), glyph("M-3.8 0.3 L-1.2 3 L3.8 -2.8")],
  waiting: () => [disc(), glyph("M-2.2 -3.2 V3.2 M2.2 -3.2 V3.2")],
  down: () => [disc(), glyph("M-3 -3 L3 3 M-3 3 L3 -3")],
};

// badgeOf names a link's badge, if it has one.
export function badgeOf({ kind, isBackup }) {
  if (kind in LINK_BADGES) return kind;
  return isBackup ? "backup" : null;
}

export function bridgeMark({ kind, isSelf, isRoot, isGateway }) {
  const mark = svg("g", { class: `mark ${kind}` });
  if (isRoot) mark.append(svg("path", { class: "root", d: diamond(ROOT_RADIUS) }));
  if (isGateway) mark.append(svg("path", { class: "gateway", d: HEXAGON }));
  if (isSelf) mark.append(svg("circle", { class: "self", r: SELF_RADIUS }));
  mark.append(...BRIDGE_SHAPES[kind]());
  return mark;
}

export const linkBadge = (link) => svg("g", { class: `badge ${badgeOf(link) ?? ""}` }, ...LINK_BADGES[badgeOf(link)]?.() ?? []);

export const bridgeIcon = (bridge) => svg("svg", { class: "icon", viewBox: "-22 -22 44 44", width: 28, height: 28, "aria-hidden": true }, bridgeMark(bridge));

export const linkIcon = (link) => svg("svg", { class: "icon", viewBox: "-24 -12 48 24", width: 40, height: 20, "aria-hidden": true },
  svg("path", { class: `line ${link.kind}`, d: "M-24 0 H24" }), linkBadge(link));
