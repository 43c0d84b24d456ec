// Draws the map. Elements last until the network changes, which keeps focus and tooltips in place.

import { CAPTION_SIZE, placeCaptions } from "./captions.js";
import { bends, Curve } from "./curves.js";
import { byId, coloured, set, svg } from "./dom.js";
import { clamp } from "./geometry.js";
import { placeNames } from "./labels.js";
import { bridgeMark, linkBadge, MARK_RADIUS, reachOf } from "./marks.js";
import { spellings } from "./names.js";
import { isTrouble } from "./network.js";
import { bridgeState, linkName, linkState } from "./words.js";

const LEAST_NAME_SIZE = 12;
const MOST_NAME_SIZE = 15;
const LEAST_TROUBLE_RADIUS = 8;
const HALO_RADIUS = 18;
const ROUTE_LANE = 4.5;
// Sound links fade where they would drown the names, or the links of the selection.
const CROWDED_GAP = 40;
const MANY_LINKS = 30;

const moveTo = ({ x, y }) => `translate(${x} ${y})`;

function bridgeElement(bridge) {
  const title = svg("title", {}, `${bridge.name}${bridge.id ? ` (${bridge.id})` : ""}\n${bridgeState(bridge)}`);
  return svg("g", { class: "bridge", tabindex: 0, role: "button", "data-id": bridge.key },
    title, svg("circle", { class: "halo", r: HALO_RADIUS }), bridgeMark(bridge));
}

function linkElement(link) {
  const title = svg("title", {}, `${linkName(link)}\n${linkState(link)}`);
  return svg("g", { class: "link", "data-id": link.key }, title, svg("path", { class: "halo" }), svg("path", { class: `line ${link.kind}` }));
}

function nameElement(bridge, { centre, text, isTurned }, fontSize) {
  const transform = `${moveTo(centre)} rotate(${isTurned ? -90 : 0})`;
  return svg("text", { class: `name ${bridge.kind}`, "data-id": bridge.key, "font-size": fontSize, transform }, text);
}

const badgeElement = ({ link, centre }) => set(linkBadge(link), { transform: moveTo(centre), "data-id": link.key });

function captionElement({ centre, size: { width, height }, text, loadOf }) {
  const words = loadOf ? svg("text", { class: "rate", "data-port": loadOf }) : svg("text", { class: "port" }, text);
  const backing = svg("rect", { class: "backing", x: -width / 2, y: -height / 2, width, height, rx: 4 });
  return svg("g", { class: "caption", "font-size": CAPTION_SIZE, transform: moveTo(centre) }, backing, words);
}

// Routes run beside their links, on alternate sides.
function routeElements(routes, curves) {
  return routes.flatMap((route, n) => {
    const aside = ROUTE_LANE * Math.ceil((n + 1) / 2) * (n % 2 ? -1 : 1);
    return route.links.map((link) => coloured(svg("path", { class: "route", d: curves.get(link).path(aside) }), route.colour));
  });
}

export class Drawing {
  #network;
  #layout;
  #bends;
  #spellings;
  #elements;

  constructor(network, layout) {
    const { bridges, links } = network;
    this.#network = network;
    this.#layout = layout;
    this.#bends = bends(links, layout);
    this.#spellings = spellings(bridges.map((bridge) => bridge.name));
    this.#elements = new Map([...bridges.map((bridge) => [bridge, bridgeElement(bridge)]), ...links.map((link) => [link, linkElement(link)])]);
    const troublesOnTop = (things) => [...things].sort((a, b) => isTrouble(a) - isTrouble(b)).map((thing) => this.#elements.get(thing));
    const focused = network.byKey.get(document.activeElement?.dataset.id);
    byId("links").replaceChildren(...troublesOnTop(links));
    byId("bridges").replaceChildren(...troublesOnTop(bridges));
    this.#elements.get(focused)?.focus({ preventScroll: true });
  }

  // The scene is where everything is on the sheet, and how large, at the camera's zoom.
  #scene(camera, { selected, matches }) {
    const { bridges, links, self } = this.#network;
    const { gap, sheet } = camera;
    const placeOf = (bridge) => this.#layout.places[bridge.key];
    const points = new Map(bridges.map((bridge) => [bridge, camera.onSheet(placeOf(bridge))]));
    const curves = new Map(links.map((link) => {
      const [from, to] = link.ends.map((end) => points.get(end.bridge));
      const { via, lane } = this.#bends.get(link);
      return [link, new Curve(from, camera.onSheet(via), to, lane)];
    }));
    const scaleOf = (bridge) => clamp(gap / 8, isTrouble(bridge) ? LEAST_TROUBLE_RADIUS : 3, 12) / MARK_RADIUS;
    const reach = (bridge) => Math.max(reachOf(bridge), bridge === selected ? HALO_RADIUS : 0);
    return {
      bridges, links, self, selected, matches, gap, sheet, points, curves, scaleOf,
      radiusOf: (bridge) => scaleOf(bridge) * reach(bridge) + 1,
      isLeaf: (bridge) => placeOf(bridge).isLeaf,
      pieces: [...curves.values()].flatMap((curve) => curve.pieces),
      spellings: this.#spellings,
      fontSize: clamp(Math.floor(gap / 7), LEAST_NAME_SIZE, MOST_NAME_SIZE),
    };
  }

  draw(camera, emphasis) {
    const scene = this.#scene(camera, emphasis);
    const labels = placeNames(scene);
    const { badges, captions } = placeCaptions(scene, labels);
    for (const [bridge, point] of scene.points) {
      set(this.#elements.get(bridge), { transform: `${moveTo(point)} scale(${scene.scaleOf(bridge)})` });
    }
    for (const [link, curve] of scene.curves) {
      for (const path of this.#elements.get(link).querySelectorAll("path")) set(path, { d: curve.path() });
    }
    this.#highlight(emphasis.selected, emphasis.matches);
    byId("links").classList.toggle("faint", scene.gap < CROWDED_GAP || (Boolean(scene.selected) && scene.links.length > MANY_LINKS));
    byId("routes").replaceChildren(...routeElements(emphasis.routes, scene.curves));
    byId("badges").replaceChildren(...badges.map(badgeElement));
    byId("names").replaceChildren(...[...labels].map(([bridge, label]) => nameElement(bridge, label, scene.fontSize)));
    byId("captions").replaceChildren(...captions.map(captionElement));
    byId("crowded").classList.toggle("due", labels.size < scene.bridges.length);
  }

  #highlight(selected, matches) {
    const near = new Set(selected?.links);
    for (const [thing, element] of this.#elements) {
      element.classList.toggle("selected", thing === selected);
      element.classList.toggle("near", near.has(thing));
      element.classList.toggle("match", matches.has(thing));
    }
  }
}

export function slide(camera) {
  set(byId("sheet"), { transform: moveTo(camera.offset) });
}
