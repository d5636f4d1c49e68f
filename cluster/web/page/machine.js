// @ts-check
// The views of one node's insides: registers, devices, tapes and printers.
import {attempt, byId, field, following, html, messageOf, nodePath, offer, onSubmit, request} from "./common.js";

/**
 * @typedef {{number: number, state: string, psw: string, registers: string[]}} Cpu
 * @typedef {{number: string, type: string, class: string, ios: number, summary: string, file?: ?string}} Device
 */

/** @param {Cpu} cpu */
function cpuPanel(cpu) {
  const cell = (/** @type {number} */ index) => [html("th", {}, `R${index}`), html("td", {}, cpu.registers[index])];
  return html("div", {}, html("h3", {}, `CPU ${cpu.number}, ${cpu.state}. PSW ${cpu.psw}`),
    html("table", {}, ...[0, 4, 8, 12].map(first => html("tr", {}, ...[0, 1, 2, 3].flatMap(step => cell(first + step))))));
}

/** @param {Device[]} devices */
function showDevices(devices) {
  const drives = devices.filter(device => device.class === "tape").map(device => device.number);
  offer("drive", drives);
  byId("mount-form").hidden = !drives.length;
  byId("devices").replaceChildren(...devices.map(device => html("tr", {},
    ...[device.number, device.type, device.class, String(device.ios), device.summary].map(text => html("td", {}, text)))));
}

/** @param {string} node @param {Device[]} devices */
async function showPrinter(node, devices) {
  offer("printer", devices.filter(device => device.class === "printer" && device.file).map(device => device.number));
  const printer = field("printer").value, paper = byId("printed");
  /** @type {{text: string}} */
  const {text} = printer ? await request(nodePath(node, `/devices/${printer}/output`)) : {text: "No printer writes to a file."};
  if (paper.dataset.text === text) return;
  paper.dataset.text = text;
  following(paper, () => paper.replaceChildren(...text.split("\f").flatMap((sheet, index) => index ? [html("hr"), sheet] : [sheet])));
}

/** @param {string} node @param {string} view */
export async function showMachine(node, view) {
  try {
    /** @type {{cpus: Cpu[], devices: Device[]}} */
    const machine = await request(nodePath(node));
    if (view === "cpus") byId("cpus-view").replaceChildren(...machine.cpus.map(cpuPanel));
    if (view === "devices") showDevices(machine.devices);
    if (view === "printers") await showPrinter(node, machine.devices);
  } catch (error) {
    showDevices([]);
    delete byId("printed").dataset.text;
    for (const id of ["cpus-view", "devices", "printed"]) byId(id).replaceChildren(messageOf(error));
  }
}

/** @param {() => string} chosenNode */
export function watchTapes(chosenNode) {
  const mount = (/** @type {string} */ file) =>
    request(nodePath(chosenNode(), `/devices/${field("drive").value}/mount`), {file, read_only: field("read-only").checked});
  onSubmit("mount-form", () => mount(field("tape").value));
  byId("unload").addEventListener("click", () => attempt(() => mount("")));
}
