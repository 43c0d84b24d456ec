// Works out the load on this bridge's links from its counters, and shows it.

import { byId, html } from "./dom.js";
import { bitRate } from "./words.js";

// Over less time than this, a rate would jump about.
const LEAST_SECONDS = 0.5;

let counted = { at: 0, ports: new Map() };
let rates = new Map();

function measure(ports) {
  const now = performance.now();
  const seconds = (now - counted.at) / 1000;
  if (seconds < LEAST_SECONDS && counted.ports.size) return;
  rates = new Map(ports.filter((port) => counted.ports.has(port.name)).map((port) => {
    const before = counted.ports.get(port.name);
    const rate = (side) => bitRate(Math.round(Math.max(0, port[side].bytes - before[side].bytes) * 8 / seconds));
    return [port.name, { received: rate("received"), sent: rate("sent") }];
  }));
  counted = { at: now, ports: new Map(ports.map((port) => [port.name, port])) };
}

export function showLoadOnMap() {
  for (const label of document.querySelectorAll(".rate")) {
    const rate = rates.get(label.dataset.port);
    label.textContent = rate ? `${rate.sent} out` : "";
  }
}

const isListed = (port) => port.uplink === "open" || (["core", "medium"].includes(port.kind) && !port.medium);

function describePort({ name, neighbor, uplink }) {
  if (uplink) return `${name}, uplink`;
  return neighbor ? `${name} to ${neighbor}` : name;
}

export function showLoad(ports) {
  measure(ports);
  const row = (tag, ...cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const rows = ports.filter(isListed).map((port) => {
    const { received = "–", sent = "–" } = rates.get(port.name) ?? {};
    return row("td", describePort(port), received, sent);
  });
  byId("load").replaceChildren(row("th", "port", "in", "out"), ...rows);
  byId("load").parentElement.hidden = rows.length === 0;
  showLoadOnMap();
}
