// @ts-check
// Elements and requests. Text from a guest or a plex file only ever becomes a text node.

/**
 * @typedef {{name: string, host: string, engine: string, state: string, detail: string, cpu: ?string,
 *   guest: boolean, instruction_rate: ?number, io_rate: ?number}} NodeStatus
 * @typedef {{name: string, type: string, server: string, device: string, state: string, nodes: string[],
 *   holder: ?string, reserved: boolean, waiters: string[], fenced: string[]}} VolumeStatus
 * @typedef {{name: string, type: string, state: string, ends: {node: string, device: string}[]}} LinkStatus
 * @typedef {{name: string, reachable: boolean, error: string, clock_offset: ?number}} HostStatus
 * @typedef {{name: string, healthy: boolean, time: number, nodes: NodeStatus[], volumes: VolumeStatus[],
 *   links: LinkStatus[], hosts: HostStatus[],
 *   deadlocks: {node: string, waits_for: string, held_by: string}[][]}} Status
 */

/**
 * @template {Element} T
 * @param {T} element @param {Record<string, string | number>} attributes @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** An input or a select. @param {string} id */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** Leaves a select alone if it has these choices already. @param {string} id @param {string[]} choices */
export function offer(id, choices) {
  const select = field(id), chosen = select.value, listed = JSON.stringify(choices);
  if (select.dataset.choices === listed) return;
  select.dataset.choices = listed;
  select.replaceChildren(...choices.map(value => html("option", {value}, value)));
  if (choices.includes(chosen)) select.value = chosen;
}

/** Keeps the end in view unless the reader has scrolled away. @param {HTMLElement} paper @param {() => void} change */
export function following(paper, change) {
  const atEnd = paper.scrollHeight - paper.scrollTop - paper.clientHeight < 24;
  change();
  if (atEnd) paper.scrollTop = paper.scrollHeight;
}

/** A GET, or with a body a POST. @param {string} path @param {object} [body] @returns {Promise<any>} */
export async function request(path, body) {
  const post = {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)};
  // The page's own address may hold credentials, which fetch would refuse.
  const reply = await (await fetch(`${location.origin}${location.pathname}api/${path}`, body ? post : {})).json();
  if (reply.ok === false) throw new Error(reply.error);
  return reply;
}

/** @param {string} node @param {string} [rest] */
export function nodePath(node, rest = "") {
  return `nodes/${encodeURIComponent(node)}${rest}`;
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** Runs an action of the user's, and shows why if it fails. @param {() => Promise<unknown>} action */
export async function attempt(action) {
  byId("notice").textContent = "";
  await action().catch(error => byId("notice").textContent = messageOf(error));
}

/** @param {string} id @param {() => Promise<unknown>} action */
export function onSubmit(id, action) {
  byId(id).addEventListener("submit", event => {
    event.preventDefault();
    attempt(action);
  });
}

/** 1234 as 1.2k. @param {number} value */
export function brief(value) {
  return value >= 1000 ? `${+(value / 1000).toFixed(1)}k` : `${+value.toFixed(value < 1 ? 3 : value < 100 ? 1 : 0)}`;
}

/** The class that gives a node its colour. @param {number} index */
export function series(index) {
  return `series-${index % 8}`;
}
