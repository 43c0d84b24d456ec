// Finds bridges by a part of their name or ID.

import { byId, html, pointerTo } from "./dom.js";
import { bridgeIcon } from "./marks.js";

const MOST_LISTED = 10;
// Fewer digits than this would be found in most IDs, unless a separator shows that an ID is meant.
const LEAST_DIGITS = 4;

const digitsOf = (id) => id.replace(/[-:.]/g, "");

// The best matches come first: the whole name, its start, any part of it, and then the ID.
function matching(bridges, query) {
  const digits = digitsOf(query);
  const mayBeID = digits.length >= LEAST_DIGITS || (digits !== "" && query.includes(":"));
  const name = (bridge) => bridge.name.toLowerCase();
  const tests = [
    (bridge) => name(bridge) === query,
    (bridge) => name(bridge).startsWith(query),
    (bridge) => name(bridge).includes(query),
    (bridge) => mayBeID && (query.includes(":") ? bridge.id.includes(query) : digitsOf(bridge.id).includes(digits)),
  ];
  return new Set(tests.flatMap((test) => bridges.filter(test)));
}

// search lists the bridges that match what is typed, and returns them.
export function search(bridges) {
  const query = byId("search").value.trim().toLowerCase();
  const matches = query ? matching(bridges, query) : new Set();
  const entries = [...matches].slice(0, MOST_LISTED).map((bridge) =>
    html("li", {}, pointerTo(bridge, bridgeIcon(bridge), html("span", {}, html("b", {}, bridge.name), html("span", {}, bridge.id)))));
  if (matches.size > MOST_LISTED) entries.push(html("li", { class: "hint" }, `and ${matches.size - MOST_LISTED} more`));
  if (query && !matches.size) entries.push(html("li", { class: "hint" }, "No bridge has that name or ID."));
  byId("results").replaceChildren(...entries);
  return matches;
}

export function attachSearch(onChange) {
  const input = byId("search");
  const results = byId("results");
  input.addEventListener("input", onChange);
  // The list shows only while the search has the focus, which not every browser gives to a clicked link.
  results.addEventListener("mousedown", (event) => event.preventDefault());
  results.addEventListener("click", () => {
    input.value = "";
    byId("map").focus({ preventScroll: true });
    onChange();
  });
  input.parentElement.addEventListener("keydown", (event) => {
    const stops = [input, ...results.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    }
    if (event.key === "Enter" && event.target === input) stops[1]?.click();
  });
}
