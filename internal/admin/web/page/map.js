// Asks the daemon once a second, and keeps the parts of the page in step with its answer.

import { Camera } from "./camera.js";
import { attachControls } from "./controls.js";
import { showDetails } from "./details.js";
import { byId } from "./dom.js";
import { Drawing, slide } from "./drawing.js";
import { isOutdated, layOut, recalledLayout } from "./layout.js";
import { showLegend } from "./legend.js";
import { showLoad, showLoadOnMap } from "./load.js";
import { readNetwork } from "./network.js";
import { listNothingKnown, listProblems } from "./problems.js";
import { readRoutes } from "./routes.js";
import { attachSearch, search } from "./search.js";
import { listUplinks } from "./uplinklist.js";
import { count, moment } from "./words.js";

const POLL_MS = 1000;
const PATIENCE_MS = 5000;

const view = byId("map");
const camera = new Camera(paintSoon);
let layout = recalledLayout();
let network = null;
let drawing = null;
let emphasis = { selected: null, matches: new Set(), routes: [] };
let problems = 0;
let answeredAt = null;
let newestQuestion = 0;
// These say what the page shows, so that it is rebuilt only on a change.
let shownNetwork = "";
let shownPaths = "";
let drawnSheet = "";
let isPaintDue = false;

function selectedKey() {
  try {
    return decodeURI(location.hash.slice(1));
  } catch {
    return "";
  }
}

function paint() {
  isPaintDue = false;
  const sheet = JSON.stringify([camera.sheet, camera.gap]);
  if (sheet !== drawnSheet) {
    drawnSheet = sheet;
    drawing.draw(camera, emphasis);
    showLoadOnMap();
  }
  slide(camera);
}

function paintSoon() {
  if (isPaintDue || !drawing) return;
  isPaintDue = true;
  requestAnimationFrame(paint);
}

function emphasise(change) {
  emphasis = { ...emphasis, ...change };
  drawnSheet = "";
  paintSoon();
}

function frame() {
  if (drawing) camera.frame(layout, view.getBoundingClientRect());
}

function showMatches() {
  emphasise({ matches: search(network?.bridges ?? []) });
}

function showSelection(paths) {
  shownPaths = JSON.stringify(paths);
  emphasise({ selected: network.byKey.get(selectedKey()), routes: readRoutes(paths, network) });
  showDetails(emphasis.selected, emphasis.routes);
}

function showNetwork(earlierLayout) {
  layout = layOut(network, earlierLayout);
  drawing = new Drawing(network, layout);
  byId("rearrange").hidden = !isOutdated(layout, network);
  showMatches();
  frame();
}

function show(answer) {
  const { status, topology, paths } = answer;
  const state = JSON.stringify([topology, status.notes]);
  const hasChanged = state !== shownNetwork;
  if (hasChanged) {
    shownNetwork = state;
    network = readNetwork(answer);
    problems = listProblems(network, status.notes ?? []);
    listUplinks(network);
    showLegend(network);
    showNetwork(layout);
  }
  if (hasChanged || JSON.stringify(paths) !== shownPaths) showSelection(paths);
  document.title = `${problems ? `(${problems}) ` : ""}${status.name} · bridged`;
  byId("name").textContent = status.name;
  byId("summary").textContent = [count(status.bridges, "bridge"), count(network.live.length, "link"), count(status.stations, "host")].join(" · ");
  byId("silence").hidden = true;
  showLoad(answer.ports ?? []);
}

function showSilence() {
  const picture = answeredAt ? ` The map shows how things were at ${moment(answeredAt)}.` : "";
  shownNetwork = "";
  document.title = "No answer · bridged";
  byId("summary").textContent = "";
  byId("silence").textContent = `The daemon does not answer.${picture} This page keeps trying.`;
  byId("silence").hidden = false;
  listNothingKnown();
  listUplinks({ uplinks: [] });
  showLoad([]);
}

async function ask(to) {
  try {
    const response = await fetch(`map.json?to=${encodeURIComponent(to)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function refresh() {
  const question = ++newestQuestion;
  const answer = await ask(selectedKey());
  if (question !== newestQuestion) return;
  if (answer) {
    answeredAt = new Date();
    show(answer);
  } else {
    showSilence();
  }
}

function poll() {
  refresh().finally(() => setTimeout(poll, POLL_MS));
}

function toggleSelection(element) {
  const key = element.closest("[data-id]")?.dataset.id ?? "";
  location.hash = key === selectedKey() ? "" : encodeURI(key);
}

function visit(element) {
  const thing = network?.byKey.get(element.closest("[data-find]")?.dataset.find);
  if (!thing) return;
  const bridges = thing.ends?.map((end) => end.bridge) ?? [thing];
  camera.visit(bridges.map((bridge) => layout.places[bridge.key]));
  view.scrollIntoView({ block: "nearest" });
}

showLegend({ bridges: [], links: [], uplinks: [] });
attachControls(view, camera, toggleSelection);
attachSearch(showMatches);
new ResizeObserver(frame).observe(view.parentElement);
byId("rearrange").addEventListener("click", () => {
  showNetwork(null);
  camera.fit();
});
addEventListener("click", (event) => visit(event.target), { capture: true });
addEventListener("hashchange", () => {
  if (network) showSelection(null);
  refresh();
});
poll();
