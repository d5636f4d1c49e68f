// @ts-check
// The 3270 in the page: its connection, picture and keys.
import {byId, field, html, messageOf, nodePath, onSubmit, request} from "./common.js";
import {AID, DataStream, Telnet} from "./datastream.js";
import {characterOf, DISPLAY, INTENSE, PROTECTED, Screen} from "./screen.js";

/** @type {Record<string, [number, number]>} */
const SIZES = {2: [24, 80], 3: [32, 80], 4: [43, 80], 5: [27, 132]};
/** @type {Record<number, string>} */
const COLOURS = {0xf1: "blue", 0xf2: "red", 0xf3: "pink", 0xf4: "green", 0xf5: "turquoise", 0xf6: "yellow", 0xf7: "white"};
/** @type {Record<number, string>} */
const HIGHLIGHTS = {0xf1: "blink", 0xf2: "reverse", 0xf4: "underline"};

/** @type {Record<string, (screen: Screen) => unknown>} */
const EDITING_KEYS = {
  ArrowLeft: screen => screen.cursor = screen.step(screen.cursor, -1),
  ArrowRight: screen => screen.cursor = screen.step(screen.cursor, 1),
  ArrowUp: screen => screen.cursor = screen.step(screen.cursor, -screen.columns),
  ArrowDown: screen => screen.cursor = screen.step(screen.cursor, screen.columns),
  Tab: screen => screen.cursor = screen.nextInput(screen.cursor, 1),
  BackTab: screen => screen.cursor = screen.nextInput(screen.cursor, -1),
  Home: screen => screen.cursor = screen.nextInput(screen.cells.length - 1, 1),
  Backspace: screen => screen.backspace(),
  Delete: screen => screen.deleteCharacter(),
  End: screen => screen.eraseToEnd(),
  Insert: screen => screen.inserting = !screen.inserting,
  Reset: screen => screen.locked = screen.inserting = false,
};

/** @param {import("./screen.js").Cell} cell @param {?import("./screen.js").Cell} attribute */
function styleOf(cell, attribute) {
  const code = attribute?.code ?? 0, intense = (code & DISPLAY) === INTENSE;
  const plain = code & PROTECTED ? (intense ? "white" : "blue") : (intense ? "red" : "green");
  const highlight = cell.isField ? "" : HIGHLIGHTS[cell.highlight || (attribute?.highlight ?? 0)];
  return `${COLOURS[cell.colour || (attribute?.colour ?? 0)] ?? plain} ${highlight ?? ""}`;
}

/** @param {Screen} screen */
function draw(screen) {
  /** @type {{style: string, text: string}[]} */
  const runs = [];
  let attribute = screen.fieldAt(0);
  screen.cells.forEach((cell, address) => {
    if (cell.isField) attribute = cell;
    const hidden = cell.isField || ((attribute?.code ?? 0) & DISPLAY) === DISPLAY;
    const style = styleOf(cell, attribute) + (address === screen.cursor ? " cursor" : "");
    if (runs[runs.length - 1]?.style !== style) runs.push({style, text: ""});
    runs[runs.length - 1].text += (address && address % screen.columns === 0 ? "\n" : "") + (hidden ? " " : characterOf(cell.code));
  });
  byId("screen").replaceChildren(html("div", {}, ...runs.map(run => html("span", {class: run.style}, run.text))));
}

class Session {
  /** @param {string} node @param {string} id @param {string} model @param {string} device */
  constructor(node, id, model, device) {
    this.node = node;
    this.path = `terminals/${id}`;
    this.open = true;
    /** @type {Promise<unknown>} writes go one at a time, to stay in order */
    this.written = Promise.resolve();
    this.screen = new Screen(...SIZES[model]);
    /** @type {DataStream} */
    this.stream = new DataStream(this.screen, record => this.telnet.sendRecord(record));
    this.telnet = new Telnet(`IBM-3279-${model}-E${device ? `@${device}` : ""}`, bytes => this.write(bytes),
      record => this.stream.receive(record));
  }

  /** @param {number[]} bytes */
  write(bytes) {
    const data = bytes.map(byte => byte.toString(16).padStart(2, "0")).join("");
    this.written = this.written.then(() => request(`${this.path}/write`, {data})).catch(() => {});
  }

  /** Until the connection ends; returns why. */
  async run() {
    try {
      for (;;) {
        this.show();
        /** @type {{data: string}} */
        const {data} = await request(`${this.path}/read`, {});
        this.telnet.receive((data.match(/../g) ?? []).map(digits => parseInt(digits, 16)));
      }
    } catch (error) {
      return this.open ? `Not connected: ${messageOf(error)}` : "Not connected";
    }
  }

  close() {
    this.open = false;
    return request(`${this.path}/close`, {});
  }

  show() {
    const {cursor, columns, locked, inserting} = this.screen;
    draw(this.screen);
    byId("terminal-state").textContent = `Connected to ${this.node} · row ${Math.floor(cursor / columns) + 1}, ` +
      `column ${cursor % columns + 1}${inserting ? " · insert" : ""}${locked ? " · waiting for the system" : ""}`;
  }

  /** Returns whether a 3270 has such a key. @param {string} key */
  press(key) {
    if (key.length === 1) this.screen.type(key);
    else if (key in AID) this.stream.attention(key);
    else if (key in EDITING_KEYS) EDITING_KEYS[key](this.screen);
    else return false;
    this.show();
    return true;
  }

  /** @param {MouseEvent} event */
  point(event) {
    const {left, top, width, height} = /** @type {Element} */ (byId("screen").firstElementChild).getBoundingClientRect();
    const {columns, cells} = this.screen;
    const column = Math.floor((event.clientX - left) / width * columns);
    const address = Math.floor((event.clientY - top) / height * cells.length / columns) * columns + column;
    if (column >= 0 && column < columns && cells[address]) this.screen.cursor = address;
    this.show();
  }
}

/** @param {KeyboardEvent} event */
function keyOf({key, shiftKey}) {
  if (/^F\d+$/.test(key)) return `PF${Number(key.slice(1)) + (shiftKey ? 12 : 0)}`;
  return key === "Escape" ? "Reset" : key === "Tab" && shiftKey ? "BackTab" : key;
}

/** @param {() => string} chosenNode */
export function watchTerminal(chosenNode) {
  /** @type {?Session} */
  let session = null;
  const glass = byId("screen");
  draw(new Screen(24, 80));
  onSubmit("terminal-form", async () => {
    if (session) return session.close();
    const node = chosenNode(), {id} = await request(nodePath(node, "/terminal"), {});
    session = new Session(node, id, field("model").value, field("terminal-device").value.trim());
    byId("connect").textContent = "Disconnect";
    glass.focus();
    byId("terminal-state").textContent = await session.run();
    byId("connect").textContent = "Connect";
    session = null;
  });
  glass.addEventListener("keydown", event => {
    const shortcut = (event.ctrlKey || event.metaKey) && !event.altKey;
    if (!shortcut && session?.press(keyOf(event))) event.preventDefault();
  });
  glass.addEventListener("click", event => getSelection()?.isCollapsed && session?.point(event));
  document.addEventListener("paste", event => {
    if (document.activeElement !== glass) return;
    for (const character of event.clipboardData?.getData("text") ?? "") session?.press(character === "\n" ? "Tab" : character);
  });
  for (const key of [...Object.keys(AID).slice(0, 5), "Reset", ...Object.keys(AID).slice(5)]) {
    const button = byId("keypad").appendChild(html("button", {}, key));
    button.addEventListener("click", () => {
      session?.press(key);
      glass.focus();
    });
  }
}
