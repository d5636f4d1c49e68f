// @ts-check
// Each node's rates over the last minutes.
import {brief, byId, html, series, svg} from "./common.js";

const MARGIN = {left: 42, top: 8, bottom: 18}, SHORTEST_SECONDS = 20;

/** The least of 1, 2, 5, 10 and so on that is no less than the value. @param {number} value */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find(step => step * decade >= value) ?? 10);
}

/**
 * @param {string} id @param {import("./common.js").Status[]} history @param {number} seconds
 * @param {(node: import("./common.js").NodeStatus) => ?number} measure
 */
function drawGraph(id, history, seconds, measure) {
  const graph = byId(id), latest = history[history.length - 1], {width, height} = graph.getBoundingClientRect();
  const lines = latest.nodes.map(({name}) => history.flatMap(status => {
    const node = status.nodes.find(each => each.name === name), value = node ? measure(node) : null;
    return value === null ? [] : [{age: latest.time - status.time, value}];
  }));
  const most = roundUp(lines.flat().reduce((high, point) => Math.max(high, point.value), 0) || 1);
  const x = (/** @type {number} */ age) => width - age / seconds * (width - MARGIN.left);
  const y = (/** @type {number} */ value) => MARGIN.top + (1 - value / most) * (height - MARGIN.top - MARGIN.bottom);
  graph.replaceChildren(
    ...[0, most / 2, most].flatMap(value => [
      svg("line", {x1: MARGIN.left, x2: width, y1: y(value), y2: y(value)}),
      svg("text", {x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end"}, brief(value))]),
    svg("text", {x: MARGIN.left, y: height - 3}, `${seconds} s ago`),
    svg("text", {x: width, y: height - 3, "text-anchor": "end"}, "now"),
    ...lines.map((points, index) =>
      svg("polyline", {class: series(index), points: points.map(point => `${x(point.age)},${y(point.value)}`).join(" ")})));
}

/** @param {import("./common.js").Status[]} history @param {number} longest seconds */
export function drawGraphs(history, longest) {
  const latest = history[history.length - 1];
  const seconds = Math.min(longest, Math.max(1, Math.ceil((latest.time - history[0].time) / SHORTEST_SECONDS)) * SHORTEST_SECONDS);
  drawGraph("instruction-graph", history, seconds, node => node.instruction_rate === null ? null : node.instruction_rate / 1e6);
  drawGraph("io-graph", history, seconds, node => node.io_rate);
  byId("legend").replaceChildren(...latest.nodes.map((node, index) => html("span", {class: series(index)}, `● ${node.name}`)));
}
