-- Wireshark dissector for the frames between bridged daemons; docs/internals/protocol.md has the formats.
-- Copy it to ~/.local/lib/wireshark/plugins/, or use: tshark -X lua_script:bridged.lua

local bridged = Proto("bridged", "bridged mesh")

local MARKER, LOOP_MARKER, VERSION, PREFIX_LENGTH = 0xb71d6e, 0xb71d6f, 1, 8
local HELLO, UPDATE, PROBE, PROBE_ANSWER, SIGNAL, RESERVATION, ALIASES = 16, 17, 18, 19, 20, 21, 22
local ETHERNET_LENGTH, FLOW_AT = 14, 15
local OFFLOAD, PIECE, PATH, SHARED = 1, 2, 4, 64

local kinds = {
  "data", "forget", "tunnelled", "tunnelled", "tunnelled", "plain", "trace", "sounding", [HELLO] = "hello", [UPDATE] = "update",
  [PROBE] = "probe", [PROBE_ANSWER] = "probe answer", [SIGNAL] = "signal", [RESERVATION] = "reservation", [ALIASES] = "aliases",
}
local carries_frame = { [1] = true, [3] = true, [4] = true, [5] = true, [6] = true }
local ways = { [0] = "flood", "tree", "hurp", "balanced", "overheard", "reserved" }

local fields = {}

-- A layout is a list of these. "name" has a length byte, and "rest" takes what is left.
local function field(type, name, values, mask)
  local key, label = "bridged." .. name, name:gsub("[._]", " ")
  local size = ({ ether = 6, name = 1, rest = 0 })[type] or tonumber(type:match("%d+")) / 8
  if not fields[key] then
    local other = ({ ether = ProtoField.ether, name = ProtoField.string, rest = ProtoField.bytes })[type]
    fields[key] = other and other(key, label) or ProtoField[type](key, label, base.DEC, values, mask)
  end
  return { proto = fields[key], type = type, size = size }
end

local function u8(name, values, mask) return field("uint8", name, values, mask) end
local function u16(name, values, mask) return field("uint16", name, values, mask) end
local function u32(name) return field("uint32", name) end
local function u64(name) return field("uint64", name) end
local function address(name) return field("ether", name) end
local function port_id(name) return field("uint16", name, nil, 0x0fff) end
local function text(name) return field("name", name) end
local function rest(name) return field("rest", name) end

-- A record without a value gets this as its "whole", so that a filter can find it.
local function present(name)
  fields["bridged." .. name] = ProtoField.none("bridged." .. name, (name:gsub("[._]", " ")))
  return fields["bridged." .. name]
end

-- The next field reads the same bytes.
local function overlaid(part)
  part.overlaid = true
  return part
end

local function bit_of_flags(name, mask) return overlaid(u8("flags." .. name, nil, mask)) end

local prefix = { field("uint24", "marker"), u8("version"), u8("kind", kinds), u8("header_length"), u16("payload_length") }
local wrapped = {
  u8("way", ways), bit_of_flags("left_tree", 8), bit_of_flags("edge", 16), bit_of_flags("isolated", 32), bit_of_flags("behind_box", 128), u8("flags"),
  u8("hop_limit"), u8("guard"), u16("island"), u8("epoch"), u8("flow"), address("ingress"), u16("source_port"),
  address("egress"), overlaid(u16("pcp", nil, 0xe000)), u16("vlan", nil, 0x0fff),
}
local optional_parts = {
  { OFFLOAD, { u8("offload.needs_checksum"), u8("offload.gso_type"), u16("offload.gso_size"), u16("offload.csum_start"), u16("offload.csum_offset") } },
  { PIECE, { u32("piece.id"), u32("piece.offset"), u32("piece.total") } },
  { PATH, { u32("path") } },
  { SHARED, { address("hlmac") } },
}
local loop_probe = { prefix[1], prefix[2], address("loop.origin"), u16("loop.port"), u16("loop.vlan"), u64("loop.nonce") }
local alias_number = field("uint24", "alias.number")
local stations = { address("alias.to"), address("alias.from"), u16("alias.tag_type"), u16("alias.tag") }
local envelope = { u64("session"), u64("counter"), u64("token"), address("receiver"), u8("tags") }
local link_state_records = {
  {
    "bridge", u16("bridge.priority"), u16("bridge.root_port"), u8("bridge.path_sets"), u8("bridge.weighted", nil, 1), u32("bridge.speed"),
    u8("bridge.signals"), u8("bridge.notes"),
  },
  {
    "link", u16("link.port"), address("link.neighbor"), u16("link.their_port"), u32("link.cost"), u32("link.bias"), u16("link.label", nil, 0x0fff),
    u8("link.load", { [0] = "normal", "congested", "full" }), text("link.port_name"), u8("link.inner", nil, 1),
  },
  {
    "trouble", address("trouble.neighbor"), u64("trouble.lost_at"), u16("trouble.port"), u32("trouble.cost"),
    text("trouble.name"), text("trouble.port_name"), text("trouble.their_port_name"),
  },
  {
    "uplink", u16("uplink.priority"), address("uplink.bridge"), port_id("uplink.port"), u8("uplink.state", { [0] = "down", "blocked", "forwarding" }),
    u32("uplink.opening"), u32("uplink.cost"), overlaid(u8("uplink.designated", nil, 1)), u8("uplink.peer.blocks", nil, 2),
    u16("uplink.peer.priority"), address("uplink.peer.bridge"), port_id("uplink.peer.port"), u32("uplink.peer.cost"), text("uplink.port_name"),
  },
}
local records = {
  [HELLO] = {
    { "sender", address("sender.id"), u64("sender.boot"), u32("sender.hold_ms"), u32("sender.cost"), u16("sender.mtu"), u8("sender.plain"), text("sender.name"), text("sender.port") },
    { "heard", rest("heard") },
    { "spanning tree", u32("tree.changes"), u32("tree.claim"), u32("tree.claim_seen"), rest("tree.bpdu") },
    { "place", address("place.root"), u64("place.boot"), u32("place.epoch"), u8("place.flags") },
    { "offer", u8("offer.status", { "granted", "no room" }), address("offer.hlmac"), u8("offer.bits"), u8("offer.depth"), rest("offer.above") },
    { "stream", u32("stream.sent"), u32("stream.received"), u8("stream.resend"), u64("stream.clock") },
    { "hops", u8("tree.hops") },
    { "copy of a BPDU", rest("tree.bpdu") },
    { "wants a sounding" },
    { "takes aliases", u8("alias.terms", { "all", "TCP and UDP", "TCP" }) },
    { "offers an inner link", whole = present("sender.inner") },
    { "inner path", u16("inner.gateway_priority"), address("inner.gateway"), u32("inner.cost"), u8("inner.gateway_ended") },
  },
  [UPDATE] = {
    { "member", address("member.id"), u64("member.boot"), u32("member.version"), u32("member.epoch"), address("member.hlmac"), u8("member.hops"), text("member.name") },
    { "member gone", address("member.id") },
    { "route", address("route.destination"), u64("route.cost"), u8("route.hops"), u8("route.on_branch") },
    { "route gone", address("route.destination") },
    { "link state", address("link_state.origin"), u8("link_state.part"), u64("link_state.sequence"), overlaid(rest("link_state.fields")), records = link_state_records },
    { "link state aged out", address("link_state.origin"), u8("link_state.part") },
  },
  [ALIASES] = {
    { "offer", alias_number },
    { "confirmed", rest("alias.numbers") },
    { "withdrawn", rest("alias.numbers") },
    { "ask", u32("alias.serial"), rest("alias.numbers") },
    { "answer", u32("alias.serial"), u64("alias.wrapped_bytes"), u32("alias.crowds"), rest("alias.counts") },
    { "failed", rest("alias.numbers") },
  },
}
local signal_types = {
  "route", "moved", "correct", "use", "trace reply", "flush", "loop", "migration", "question", "answer", "handover", "announce", "announced",
}
local announcement = { u16("announce.port"), u32("announce.serial"), u8("announce.count") }
local announced_station = { address("announce.station"), u16("announce.vlan", nil, 0x0fff), u8("announce.isolated", nil, 1) }
local signal_bodies = {
  handover = {
    u16("handover.port"), u16("handover.closed.priority"), address("handover.closed.bridge"), port_id("handover.closed.port"),
    u16("handover.successor.priority"), address("handover.successor.bridge"), port_id("handover.successor.port"),
  },
  announce = announcement,
  announced = announcement,
}
local bodies = {
  [UPDATE] = { u32("sequence") },
  [PROBE] = { u16("probe.size") },
  [PROBE_ANSWER] = { u16("probe.size") },
  [SIGNAL] = {
    u8("signal.type", signal_types), u8("signal.hop_limit"), address("signal.from"), address("signal.to"), overlaid(rest("signal.body")),
  },
  [RESERVATION] = {
    overlaid(u8("reservation.voluntary", nil, 0x80)), u8("reservation.type", { "request", "confirm", "abort", "release" }, 0x0f),
    address("reservation.home"), u16("reservation.number"), u16("reservation.generation"), u8("reservation.index"),
    u8("reservation.mark"), u32("reservation.value"), address("reservation.tail"), u8("reservation.label_count"), rest("reservation.labels"),
  },
}
bridged.fields = fields

-- Adds as much of a layout as lies before the limit, and returns where it ended.
local function add(tree, buffer, at, limit, layout, first)
  for i = first or 1, #layout do
    local part = layout[i]
    local size = part.type == "rest" and limit - at or part.size
    if part.type == "name" and at < limit then at, size = at + 1, buffer(at, 1):uint() end
    if at + size > limit then return limit end
    if size > 0 and part.type == "name" then
      tree:add_packet_field(part.proto, buffer(at, size), ENC_UTF_8)
    elseif size > 0 then
      tree:add(part.proto, buffer(at, size))
    end
    if not part.overlaid then at = at + size end
  end
  return at
end

-- Returns whether the payload is whole, not a piece.
local function add_wrapped(tree, buffer, header_end)
  local at, whole = add(tree, buffer, PREFIX_LENGTH, header_end, wrapped), true
  for _, optional in ipairs(optional_parts) do
    local flag, layout = optional[1], optional[2]
    if math.floor(buffer(9, 1):uint() / flag) % 2 == 1 then
      if flag == PIECE then whole = false end
      at = add(tree, buffer, at, header_end, layout)
    end
  end
  return whole
end

-- What the offers so far have said, by sender and number.
local meanings = {}
function bridged.init() meanings = {} end

local function alias_key(sender, number) return tostring(sender) .. "/" .. number end

-- A meaning is the start of a wrapped frame, up to the host's type.
local function add_meaning(tree, meaning)
  local HEADER_LENGTH_AT, SHORTEST = 5, 44
  if meaning:len() < ETHERNET_LENGTH + SHORTEST then return end
  local buffer = meaning:subset(ETHERNET_LENGTH, meaning:len() - ETHERNET_LENGTH):tvb("Meaning of the alias")
  local header_end = math.min(buffer(HEADER_LENGTH_AT, 1):uint(), buffer:len())
  add_wrapped(tree, buffer, header_end)
  add(tree, buffer, header_end, buffer:len(), stations)
end

local function add_offer(tree, value, sender)
  if value:len() <= alias_number.size then return end
  local meaning = value:range(alias_number.size):bytes()
  meanings[alias_key(sender, value:range(0, alias_number.size):uint())] = meaning:tohex()
  add_meaning(tree, meaning)
end

local function add_records(tree, buffer, at, limit, layouts, sender)
  while at + 3 <= limit do
    local layout = layouts[buffer(at, 1):uint()] or { "unknown field" }
    local after = math.min(limit, at + 3 + buffer(at + 1, 2):uint())
    local record = tree:add(buffer(at, after - at), layout[1])
    if layout.whole then record:add(layout.whole, buffer(at, after - at)) end
    local ended = add(record, buffer, at + 3, after, layout, 2)
    if layout.records then add_records(record, buffer, ended, after, layout.records, sender) end
    if layout == records[ALIASES][1] and after > at + 3 then add_offer(record, buffer(at + 3, after - at - 3), sender) end
    at = after
  end
end

local function add_signal_body(tree, buffer, at, limit, type)
  local layout = signal_bodies[signal_types[type]]
  at = add(tree, buffer, at, limit, layout or {})
  while layout == announcement and at < limit do
    at = add(tree, buffer, at, limit, announced_station)
  end
end

local function add_message(tree, buffer, sender, kind, header_end, payload_end)
  local TAG_COUNT_AT, TAG_LENGTH = 38, 16
  if header_end <= TAG_COUNT_AT then return end
  add(tree, buffer, PREFIX_LENGTH, header_end, envelope)
  local limit = payload_end - TAG_LENGTH * buffer(TAG_COUNT_AT, 1):uint()
  local at = add(tree, buffer, header_end, limit, bodies[kind] or {})
  if records[kind] then add_records(tree, buffer, at, limit, records[kind], sender) end
  if kind == SIGNAL and at < limit then add_signal_body(tree, buffer, at, limit, buffer(header_end, 1):uint()) end
end

local ethernet = Dissector.get("eth_withoutfcs")

function bridged.dissector(buffer, packet, root)
  local marker = buffer:len() >= PREFIX_LENGTH + 2 and buffer(0, 3):uint()
  if marker == LOOP_MARKER then
    packet.cols.protocol, packet.cols.info = "bridged", "loop probe"
    return add(root:add(bridged, buffer()), buffer, 0, buffer:len(), loop_probe)
  end
  if marker ~= MARKER then return 0 end
  local kind, header_end = buffer(4, 1):uint(), math.min(buffer(5, 1):uint(), buffer:len())
  local payload_end = math.min(header_end + buffer(6, 2):uint(), buffer:len())
  local tree = root:add(bridged, buffer(0, kind < HELLO and header_end or payload_end))
  packet.cols.protocol, packet.cols.info = "bridged", kinds[kind] or "kind " .. kind
  add(tree, buffer, 0, PREFIX_LENGTH, prefix)
  if buffer(3, 1):uint() ~= VERSION then
    tree:append_text(", unknown version")
  elseif kind >= HELLO then
    add_message(tree, buffer, packet.dl_src, kind, header_end, payload_end)
  elseif add_wrapped(tree, buffer, header_end) and carries_frame[kind] and payload_end > header_end then
    ethernet:call(buffer(header_end, payload_end - header_end):tvb(), packet, root)
  end
  return buffer:len()
end

DissectorTable.get("ethertype"):add(0x88b5, bridged)

-- An aliased frame has its host's own type, so it is looked at after all other dissectors. Its meaning
-- is in the comment that "bridged capture" gives it, or in an earlier offer.
local aliased = Proto("bridged_alias", "bridged alias")
local comment, sender = Field.new("frame.comment"), Field.new("eth.src")

function aliased.dissector(buffer, _, root)
  local source = sender()
  if not source or buffer:len() < ETHERNET_LENGTH then return end
  local number = buffer(2, alias_number.size)
  local commented = comment() and tostring(comment().value):match("^bridged alias (%x+)$")
  local known = commented or meanings[alias_key(source.value, number:uint())]
  local mark = bit.bor(bit.band(bit.bxor(buffer(10, 2):uint(), 0xb71d), 0xfcff), 0x0200)
  if not known or buffer(0, 2):uint() ~= mark or buffer(12, 2):uint() == 0x88b5 then return end
  local tree, meaning = root:add(aliased, buffer(0, 6)), ByteArray.new(known)
  tree:add(alias_number.proto, number)
  if meaning:len() > ETHERNET_LENGTH + FLOW_AT then meaning:set_index(ETHERNET_LENGTH + FLOW_AT, buffer(5, 1):uint()) end
  add_meaning(tree, meaning)
end

register_postdissector(aliased)
