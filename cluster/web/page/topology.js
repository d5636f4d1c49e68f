// @ts-check
// The picture of a plex: guests at the top with their links, then volumes, then the nodes that only serve.
import {brief, byId, svg} from "./common.js";

/** @typedef {{x: number, y: number}} Point */

const WIDTH = 150, HEIGHT = 52, COLUMN = 176, ROW = 72, BAND_GAP = 44, HEADROOM = 56, LEAST_COLUMNS = 4;

/**
 * Centres for each band's names, in rows that wrap.
 * @param {string[][]} bands @returns {{centres: Map<string, Point>[], width: number, height: number}}
 */
function arrange(bands) {
  const longest = Math.max(...bands.map(band => band.length));
  const columns = Math.min(longest, Math.max(LEAST_COLUMNS, Math.ceil(Math.sqrt(longest))));
  const width = Math.max(LEAST_COLUMNS, columns) * COLUMN;
  let top = HEADROOM;
  const centres = bands.map(band => {
    const bandTop = top;
    if (band.length) top += Math.ceil(band.length / columns) * ROW + BAND_GAP;
    return new Map(band.map((name, index) => {
      const row = Math.floor(index / columns), inRow = Math.min(columns, band.length - row * columns);
      const step = Math.min(width / inRow, 1.7 * COLUMN);
      return [name, {x: width / 2 + (index % columns - (inRow - 1) / 2) * step, y: bandTop + row * ROW + HEIGHT / 2}];
    }));
  });
  return {centres, width, height: top - BAND_GAP - ROW + HEIGHT + 8};
}

/** @param {string} text @param {number} most */
function clipped(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** @param {Point} at @param {string} kind @param {string} name @param {string} note @param {number} corner */
function box(at, kind, name, note, corner) {
  return svg("g", {class: `box ${kind}`, transform: `translate(${at.x} ${at.y})`, "data-name": name},
    svg("title", {}, `${name}: ${note}`),
    svg("rect", {x: -WIDTH / 2, y: -HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: corner}),
    svg("text", {y: -3}, clipped(name, 15)),
    svg("text", {y: 14, class: "note"}, clipped(note, 25)));
}

/** @param {Point} from @param {Point} to @param {string} kind @param {string} title */
function wire(from, to, kind, title) {
  const edge = Math.sign(to.y - from.y) * HEIGHT / 2, middle = (from.y + to.y) / 2;
  const d = `M${from.x} ${from.y + edge} C${from.x} ${middle} ${to.x} ${middle} ${to.x} ${to.y - edge}`;
  return svg("path", {class: `wire ${kind}`, d}, svg("title", {}, title));
}

/** @param {import("./common.js").NodeStatus} node */
function nodeNote(node) {
  if (node.state !== "ready") return node.state;
  if (node.cpu === "running") return `${brief((node.instruction_rate ?? 0) / 1e6)} MIPS · ${brief(node.io_rate ?? 0)} I/O/s`;
  if (node.engine === "hercules") return "stock Hercules";
  return node.guest ? `CPU ${node.cpu}` : `ready on ${node.host}`;
}

/** @param {import("./common.js").VolumeStatus} volume */
function volumeNote(volume) {
  if (volume.state !== "serving") return volume.state;
  return volume.reserved ? `reserved by ${volume.holder}` : `${volume.type} at ${volume.device}`;
}

/** @param {import("./common.js").VolumeStatus} volume @param {string} node */
function useOf(volume, node) {
  if (volume.fenced.includes(node)) return "fenced";
  if (volume.holder === node) return volume.reserved ? "reserved" : "holding";
  return volume.waiters.includes(node) ? "waiting" : "idle";
}

/** Links between the same two nodes share one arc. @param {import("./common.js").LinkStatus[]} links @param {Map<string, Point>} centres */
function linkArcs(links, centres) {
  /** @type {Map<string, import("./common.js").LinkStatus[]>} */
  const bundles = new Map();
  for (const link of links) {
    const key = JSON.stringify(link.ends.map(end => end.node).sort());
    bundles.set(key, [...bundles.get(key) ?? [], link]);
  }
  return [...bundles.values()].flatMap(bundle => {
    const link = bundle.find(each => each.state !== "up") ?? bundle[0];
    const [from, other] = link.ends.map(end => /** @type {Point} */ (centres.get(end.node)));
    const to = other && other !== from ? other : {x: from.x + WIDTH, y: from.y};
    const middle = (from.x + to.x) / 2, top = Math.min(from.y, to.y) - HEIGHT / 2;
    const rise = Math.min(HEADROOM - 16, 8 + Math.abs(to.x - from.x) / 12);
    const d = `M${from.x} ${from.y - HEIGHT / 2} Q${middle} ${top - 2 * rise} ${to.x} ${to.y - HEIGHT / 2}`;
    const label = `${link.type.toUpperCase()}${bundle.length > 1 ? ` ×${bundle.length}` : ""} ${link.state}`;
    const title = bundle.map(each => `${each.name} ${each.state}`).join("\n");
    return [svg("path", {class: `wire link ${link.state}`, d}, svg("title", {}, title)),
      ...bundles.size <= 6 ? [svg("text", {class: "note", x: middle, y: top - rise - 5}, label)] : []];
  });
}

/** @param {import("./common.js").Status} status @param {string} chosen @param {(node: string) => void} choose */
export function drawTopology(status, chosen, choose) {
  const onlyServes = (/** @type {import("./common.js").NodeStatus} */ node) =>
    !node.guest && status.volumes.some(volume => volume.server === node.name);
  const {centres: [guests, volumes, servers], width, height} = arrange(
    [status.nodes.filter(node => !onlyServes(node)), status.volumes, status.nodes.filter(onlyServes)]
      .map(band => band.map(each => each.name)));
  const nodes = new Map([...guests, ...servers]);
  const centre = (/** @type {Map<string, Point>} */ band, /** @type {string} */ name) => /** @type {Point} */ (band.get(name));

  const wires = status.volumes.flatMap(volume => [volume.server, ...volume.nodes].map(node =>
    wire(centre(nodes, node), centre(volumes, volume.name), useOf(volume, node), `${node}, ${volume.name}: ${useOf(volume, node)}`)));
  const picture = byId("topology");
  picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
  picture.replaceChildren(
    ...wires.filter(each => each.classList.contains("idle")), ...wires.filter(each => !each.classList.contains("idle")),
    ...linkArcs(status.links, nodes),
    ...status.volumes.map(volume =>
      box(centre(volumes, volume.name), volume.reserved ? "volume reserved" : "volume", volume.name, volumeNote(volume), HEIGHT / 2)),
    ...status.nodes.map(node => {
      const drawn = box(centre(nodes, node.name), `node ${node.state}${node.name === chosen ? " chosen" : ""}`, node.name, nodeNote(node), 6);
      drawn.append(svg("circle", {cx: 12 - WIDTH / 2, cy: 12 - HEIGHT / 2, r: 4}));
      drawn.addEventListener("pointerdown", () => choose(node.name));
      return drawn;
    }));
}
