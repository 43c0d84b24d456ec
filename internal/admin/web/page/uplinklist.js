// Lists the uplinks beside the map.

import { byId, html, pointerTo } from "./dom.js";
import { linkIcon } from "./marks.js";
import { endName } from "./words.js";

const MOST_OF_A_STATE = 5;
const VERBS = { open: "is open", down: "is down", waiting: "waits" };

function entriesOf(uplinks, state) {
  const entries = uplinks.slice(0, MOST_OF_A_STATE).map((link) =>
    html("li", {}, pointerTo(link, linkIcon(link), `${endName(link.ends[0])} ${VERBS[state]}`)));
  if (uplinks.length > MOST_OF_A_STATE) entries.push(html("li", { class: "hint" }, `and ${uplinks.length - MOST_OF_A_STATE} more ${state}`));
  return entries;
}

export function listUplinks({ uplinks }) {
  const entries = Object.keys(VERBS).flatMap((state) => entriesOf(uplinks.filter((link) => link.kind === state), state));
  byId("uplinks").replaceChildren(...entries);
  byId("uplinks").parentElement.hidden = entries.length === 0;
}
