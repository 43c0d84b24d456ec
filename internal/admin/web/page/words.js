// Spells figures and links for people.

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export function bitRate(bits) {
  const rounded = Number(bits.toPrecision(3));
  const unit = Math.min(3, Math.floor(Math.log10(Math.max(rounded, 1)) / 3));
  return `${rounded / 1000 ** unit} ${["", "k", "M", "G"][unit]}bit/s`;
}

export function moment(time) {
  const isToday = time.toDateString() === new Date().toDateString();
  return isToday ? time.toLocaleTimeString() : time.toLocaleString();
}

// The port of an ordinary switch is not known.
export const endName = ({ bridge, port }) => (port ? `${bridge.name} ${port}` : bridge.name);

export const linkName = (link) => link.ends.map(endName).join(" – ");

export function linkState(link) {
  switch (link.kind) {
    case "lost": return `Link lost since ${moment(link.since)}`;
    case "flapping": return "Link keeps going down and up, so traffic avoids it where it can";
    case "tree": return "In the spanning tree";
    case "open": return "Open uplink: it carries the traffic to and from the switch";
    case "waiting": return `Waiting uplink: ${link.isBlockedBySwitch ? "the switch blocks it" : "it is blocked"} until it is needed`;
    case "down": return "Uplink down: it has no carrier, is disabled, or is closed by a guard";
    default: return "Cross link: in use, though outside the spanning tree";
  }
}

export function bridgeState(bridge) {
  switch (bridge.kind) {
    case "lost": return `Bridge lost since ${moment(bridge.since)}`;
    case "troubled": return `Reports ${count(bridge.problems, "problem")}`;
    case "switch": return bridge.id ? "An ordinary switch" : "An ordinary switch from which no spanning tree is heard";
    default: return "No problems reported";
  }
}
