// Names come from other machines, so they only ever reach the page through textContent.
"use strict";

const COLUMN = 190, ROW = 130;
const COLOURS = ["#dc2626", "#d97706", "#059669", "#7c3aed", "#0891b2", "#db2777", "#65a30d", "#475569"];
const BY_URGENCY = [7, 6, 5, 4, 3, 2, 0, 1];

let chosen = location.hash.slice(1);
let counted = { at: 0, ports: new Map() };
let rates = new Map();
let drawn = "";

const byId = (id) => document.getElementById(id);

function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function bitRate(bits) {
  const unit = Math.min(3, Math.floor(Math.log10(Math.max(bits, 1)) / 3));
  return `${Number((bits / 1000 ** unit).toPrecision(3))} ${["", "k", "M", "G"][unit]}bit/s`;
}

function measure(ports) {
  const now = performance.now(), seconds = (now - counted.at) / 1000;
  if (seconds < 0.5 && counted.ports.size) return;
  rates = new Map(ports.map((port) => {
    const before = counted.ports.get(port.name) ?? port;
    const rate = (side) => Math.round(Math.max(0, port[side].bytes - before[side].bytes) * 8 / seconds);
    return [port.name, { received: rate("received"), sent: rate("sent") }];
  }));
  counted = { at: now, ports: new Map(ports.map((port) => [port.name, port])) };
}

// Leaves of the tree take a column each, and a parent stands over its children.
function layOut({ root, bridges, links }) {
  const places = new Map(), neighbours = new Map(bridges.map((bridge) => [bridge.id, []]));
  for (const { a, b } of links.filter((link) => link.tree)) {
    neighbours.get(a.id).push(b.id);
    neighbours.get(b.id).push(a.id);
  }
  let columns = 0;
  const visit = (id, depth) => {
    const place = { y: depth * ROW };
    places.set(id, place);
    const below = neighbours.get(id).flatMap((next) => (places.has(next) ? [] : [visit(next, depth + 1)]));
    return (place.x = below.length ? (below[0] + below.at(-1)) / 2 : columns++ * COLUMN);
  };
  for (const id of [root, ...neighbours.keys()]) if (neighbours.has(id) && !places.has(id)) visit(id, 0);
  return places;
}

// A link bends where it would cover a bridge or a parallel link.
function curves(links, places) {
  const earlier = new Map();
  return links.map((link) => {
    const a = places.get(link.a.id), b = places.get(link.b.id), pair = link.a.id + link.b.id;
    const length = Math.hypot(b.x - a.x, b.y - a.y), across = { x: (a.y - b.y) / length, y: (b.x - a.x) / length };
    earlier.set(pair, (earlier.get(pair) ?? -1) + 1);
    const bend = 60 * earlier.get(pair) + (!link.tree && length > 1.3 * COLUMN ? length / 5 : 0);
    const at = (x, y, aside) => ({ x: x + across.x * aside, y: y + across.y * aside });
    const middle = (aside) => at((a.x + b.x) / 2, (a.y + b.y) / 2, aside);
    const path = (aside) => {
      const [from, via, to] = [at(a.x, a.y, aside), middle(bend + aside), at(b.x, b.y, aside)];
      return `M${from.x} ${from.y} Q${via.x} ${via.y} ${to.x} ${to.y}`;
    };
    return { path, label: middle(bend / 2) };
  });
}

// Priorities that share a path share a line.
function routes(paths) {
  const groups = new Map();
  for (const pcp of paths ? BY_URGENCY : []) {
    const key = paths[pcp].join();
    if (!groups.has(key)) groups.set(key, { links: paths[pcp], pcps: [], colour: COLOURS[groups.size] });
    groups.get(key).pcps.push(pcp);
  }
  return [...groups.values()];
}

function coloured(element, colour) {
  element.style.setProperty("--colour", colour);
  return element;
}

function drawBridge(bridge, { x, y }, topology) {
  const name = bridge.name || bridge.id, shown = name.length > 18 ? `${name.slice(0, 17)}…` : name, width = Math.max(64, 9 * shown.length + 16);
  const roles = [bridge.id === topology.self && "this bridge", bridge.id === topology.root && "root"].filter(Boolean);
  const classes = `bridge ${bridge.id === topology.self ? "self" : ""} ${bridge.id === chosen ? "chosen" : ""}`;
  const node = svg("g", { class: classes, transform: `translate(${x} ${y})`, tabindex: 0, role: "button", "data-id": bridge.id },
    svg("title", {}, `${name} (${bridge.id})`), svg("rect", { x: -width / 2, y: -18, width, height: 36, rx: 8 }),
    svg("text", {}, shown), svg("text", { class: "role", y: bridge.id === topology.root ? -30 : 31 }, roles.join(", ")));
  const choose = () => { location.hash = bridge.id === chosen ? "" : bridge.id; };
  node.addEventListener("click", choose);
  node.addEventListener("keydown", (event) => event.key === "Enter" && choose());
  return node;
}

const ownEnd = (link, self) => [link.a, link.b].find((end) => end.id === self);

function drawMap({ topology, paths }) {
  const places = layOut(topology), shapes = curves(topology.links, places), map = byId("map");
  const extent = (axis) => Math.max(...[...places.values()].map((place) => place[axis]));
  map.setAttribute("viewBox", `-150 -70 ${extent("x") + 300} ${Math.max(extent("y"), 2 * ROW) + 160}`);
  map.replaceChildren(
    ...topology.links.map((link, i) => svg("path", { class: link.tree ? "tree" : "cross", d: shapes[i].path(0) },
      svg("title", {}, `${link.a.bridge} ${link.a.port} to ${link.b.bridge} ${link.b.port}: cost ${link.cost}, ESP count ${link.esp_count}`))),
    ...routes(paths).flatMap((route, n) => route.links.map((i) =>
      coloured(svg("path", { class: "route", d: shapes[i].path(5 * Math.ceil((n + 1) / 2) * (n % 2 ? -1 : 1)) }), route.colour))),
    ...topology.links.flatMap((link, i) => (ownEnd(link, topology.self) ?
      [svg("text", { class: "rate", "data-port": ownEnd(link, topology.self).port, ...shapes[i].label })] : [])),
    ...topology.bridges.map((bridge) => drawBridge(bridge, places.get(bridge.id), topology)));
}

function listPaths({ topology, paths }) {
  const names = new Map(topology.bridges.map((bridge) => [bridge.id, bridge.name || bridge.id]));
  byId("paths-title").textContent = paths ? `Paths to ${names.get(chosen)}` : "Paths";
  const items = routes(paths).map((route) => {
    const ids = [topology.self];
    for (const { a, b } of route.links.map((i) => topology.links[i])) ids.push(a.id === ids.at(-1) ? b.id : a.id);
    return coloured(html("li", html("b", `PCP ${route.pcps.join(", ")}`), ids.map((id) => names.get(id)).join(" → ")), route.colour);
  });
  byId("paths").replaceChildren(...(paths ? items : [html("li", "Click a bridge to see the path of each priority.")]));
}

function showLoad({ ports }) {
  for (const label of document.querySelectorAll(".rate")) label.textContent = bitRate(rates.get(label.dataset.port)?.sent ?? 0);
  const row = (...cells) => html("tr", ...cells.map((cell) => html("td", cell)));
  byId("load").replaceChildren(row("port", "in", "out"), ...ports.filter((port) => ["core", "medium"].includes(port.kind) && !port.medium).map((port) => {
    const { received = 0, sent = 0 } = rates.get(port.name) ?? {};
    return row(`${port.name} ${port.neighbor && `to ${port.neighbor}`}`, bitRate(received), bitRate(sent));
  }));
}

function show(view) {
  const { status, topology } = view, count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
  document.title = `${status.name} · bridged`;
  byId("name").textContent = status.name;
  byId("summary").textContent = [count(status.bridges, "bridge"), count(topology.links.length, "link"), count(status.stations, "station"), `short paths: ${status.short_paths}`].join(" · ");
  const notes = status.notes.map((note) => html("li", html("b", note.problem), `Cure: ${note.cure}.`));
  byId("notes").replaceChildren(...(notes.length ? notes : [html("li", "No problems found.")]));
  // Redrawing only on a change keeps focus and tooltips in place.
  const picture = JSON.stringify([topology, view.paths]);
  if (picture !== drawn) {
    drawn = picture;
    drawMap(view);
    listPaths(view);
  }
  measure(view.ports);
  showLoad(view);
}

async function refresh() {
  const asked = chosen;
  try {
    const response = await fetch(`map.json?to=${encodeURIComponent(asked)}`, { signal: AbortSignal.timeout(5000) });
    const view = await response.json();
    if (asked === chosen) show(view);
    document.body.classList.remove("stale");
  } catch {
    byId("summary").textContent = "The daemon does not answer.";
    document.body.classList.add("stale");
  }
}

addEventListener("hashchange", () => { chosen = location.hash.slice(1); refresh(); });
(async function poll() { await refresh(); setTimeout(poll, 1000); })();
