// @ts-check
// The 3270 data stream, and the telnet that carries it (RFC 1576).
import {blank, MODIFIED, PROTECTED} from "./screen.js";

const ORDER = {SF: 0x1d, SFE: 0x29, SBA: 0x11, SA: 0x28, MF: 0x2c, IC: 0x13, PT: 0x05, RA: 0x3c, EUA: 0x12, GE: 0x08};
const TYPE = {ALL: 0x00, HIGHLIGHT: 0x41, COLOUR: 0x42, FIELD: 0xc0};
const RESET_MODIFIED = 0x01, RESTORE_KEYBOARD = 0x02, NO_AID = 0x60, STRUCTURED_AID = 0x88;
const IAC = 255, DONT = 254, DO = 253, WONT = 252, WILL = 251, SB = 250, SE = 240, EOR = 239;
const OPTION = {BINARY: 0, TERMINAL_TYPE: 24, END_OF_RECORD: 25};

/** The attention keys. @type {Record<string, number>} */
export const AID = {Enter: 0x7d, Clear: 0x6d, PA1: 0x6c, PA2: 0x6e, PA3: 0x6b};
[0xf1, 0xf2, 0xf3, 0xf4, 0xf5, 0xf6, 0xf7, 0xf8, 0xf9, 0x7a, 0x7b, 0x7c, 0xc1, 0xc2, 0xc3, 0xc4, 0xc5, 0xc6, 0xc7, 0xc8,
  0xc9, 0x4a, 0x4b, 0x4c].forEach((code, index) => AID[`PF${index + 1}`] = code);

/** Six bits, with the two above them set so that the byte is a graphic character. @param {number} bits */
function graphic(bits) {
  const low = bits & 0x0f, isLetterOrDigit = low <= 9 && (bits >= 0x30 || (low >= 1 && bits !== 0x21));
  return bits | (isLetterOrDigit ? 0xc0 : 0x40);
}

/** @param {number} address */
function encodeAddress(address) {
  return [graphic(address >> 6), graphic(address & 0x3f)];
}

/** @param {number} value */
function halfword(value) {
  return [value >> 8, value & 0xff];
}

/** @param {import("./screen.js").Cell} cell @param {number} type @param {number} value */
function setAttribute(cell, type, value) {
  if (type === TYPE.FIELD) cell.code = value;
  if (type === TYPE.COLOUR || type === TYPE.ALL) cell.colour = value;
  if (type === TYPE.HIGHLIGHT || type === TYPE.ALL) cell.highlight = value;
}

/** Carries out the orders and data that follow a write control character. @param {import("./screen.js").Screen} screen @param {number[]} bytes */
function applyOrders(screen, bytes) {
  let at = 0, address = screen.cursor, afterData = false;
  const pen = blank(), next = () => bytes[at++] ?? 0;
  const nextAddress = () => {
    const high = next(), low = next();
    return (high & 0xc0 ? (high & 0x3f) << 6 | low & 0x3f : high << 8 | low) % screen.cells.length;
  };
  const put = (/** @type {import("./screen.js").Cell} */ cell) => {
    screen.cells[address] = cell;
    address = screen.step(address);
  };
  const withPairs = (/** @type {import("./screen.js").Cell} */ cell) => {
    for (let pairs = next(); pairs > 0; pairs--) setAttribute(cell, next(), next());
    return cell;
  };
  while (at < bytes.length) {
    const order = next();
    switch (order) {
      case ORDER.SF: put({...blank(), isField: true, code: next()}); break;
      case ORDER.SFE: put(withPairs({...blank(), isField: true})); break;
      case ORDER.MF: {
        const changed = withPairs({...screen.cells[address]});
        if (changed.isField) put(changed);
        break;
      }
      case ORDER.SA: setAttribute(pen, next(), next()); break;
      case ORDER.SBA: address = nextAddress(); break;
      case ORDER.IC: screen.cursor = address; break;
      case ORDER.PT: {
        if (afterData) for (const cell of screen.restOfField(address)) cell.code = 0;
        const input = screen.nextInput(address, 1);
        address = input > address ? input : 0;
        break;
      }
      case ORDER.RA: {
        const stop = nextAddress(), first = next(), code = first === ORDER.GE ? next() : first;
        do put({...pen, code}); while (address !== stop);
        break;
      }
      case ORDER.EUA: {
        const stop = nextAddress();
        screen.eraseUnprotected(address, stop);
        address = stop;
        break;
      }
      default: put({...pen, code: order === ORDER.GE ? next() : order});
    }
    afterData = order === ORDER.GE || !Object.values(ORDER).includes(order);
  }
}

/** One session's 3270 records, in both directions. */
export class DataStream {
  /** @param {import("./screen.js").Screen} screen @param {(record: number[]) => void} send */
  constructor(screen, send) {
    this.screen = screen;
    this.send = send;
    this.aid = NO_AID;
  }

  /** A command has one code for a channel and another for SNA. @param {number[]} record */
  receive([command, ...bytes]) {
    switch (command) {
      case 0x01: case 0xf1: this.write(bytes); break;
      case 0x05: case 0xf5: this.screen.erase(false); this.write(bytes); break;
      case 0x0d: case 0x7e: this.screen.erase(true); this.write(bytes); break;
      case 0x0f: case 0x6f: this.eraseAllUnprotected(); break;
      case 0x02: case 0xf2: this.readBuffer(); break;
      case 0x06: case 0xf6: this.readModified(false); break;
      case 0x0e: case 0x6e: this.readModified(true); break;
      case 0x11: case 0xf3: this.writeStructuredFields(bytes); break;
    }
  }

  /** @param {string} key */
  attention(key) {
    if (this.screen.locked) return;
    this.aid = AID[key];
    this.screen.locked = true;
    this.screen.inserting = false;
    if (key === "Clear") this.screen.erase(false);
    this.readModified(false);
  }

  restoreKeyboard() {
    this.screen.locked = false;
    this.aid = NO_AID;
  }

  /** @param {number[]} bytes */
  write([control, ...orders]) {
    if (control & RESET_MODIFIED) for (const cell of this.screen.cells) if (cell.isField) cell.code &= ~MODIFIED;
    applyOrders(this.screen, orders);
    if (control & RESTORE_KEYBOARD) this.restoreKeyboard();
  }

  eraseAllUnprotected() {
    const screen = this.screen;
    screen.eraseUnprotected(0, 0);
    for (const cell of screen.cells) if (cell.isField && !(cell.code & PROTECTED)) cell.code &= ~MODIFIED;
    screen.cursor = screen.nextInput(screen.cells.length - 1, 1);
    this.restoreKeyboard();
  }

  readBuffer() {
    this.send([this.aid, ...encodeAddress(this.screen.cursor),
      ...this.screen.cells.flatMap(cell => cell.isField ? [ORDER.SF, graphic(cell.code & 0x3f)] : [cell.code])]);
  }

  /** @param {boolean} all whether even the keys that send no data do */
  readModified(all) {
    const screen = this.screen;
    if (!all && [AID.Clear, AID.PA1, AID.PA2, AID.PA3].includes(this.aid)) return this.send([this.aid]);
    const text = (/** @type {number} */ start) => screen.restOfField(start).map(cell => cell.code).filter(code => code);
    const fields = screen.cells.flatMap((cell, address) => cell.isField && cell.code & MODIFIED
      ? [ORDER.SBA, ...encodeAddress(screen.step(address)), ...text(screen.step(address))] : []);
    this.send([this.aid, ...encodeAddress(screen.cursor), ...screen.fieldAt(0) ? fields : text(0)]);
  }

  /** @param {number[]} bytes */
  writeStructuredFields(bytes) {
    const READ_PARTITION = 0x01, ERASE_RESET = 0x03, OUTBOUND = 0x40, QUERY_PARTITION = 0xff;
    for (let at = 0, length; at + 3 <= bytes.length; at += length) {
      length = Math.max(3, (bytes[at] << 8 | bytes[at + 1]) || bytes.length - at);
      const [id, first, ...rest] = bytes.slice(at + 2, at + length);
      if (id === ERASE_RESET) this.screen.erase(!!(first & 0x80));
      else if (id === READ_PARTITION && first === QUERY_PARTITION) this.answerQuery();
      else if ((id === READ_PARTITION || id === OUTBOUND) && rest[0] !== 0x11 && rest[0] !== 0xf3) this.receive(rest);
    }
  }

  answerQuery() {
    const {rows, columns} = this.screen.alternate, size = [...halfword(columns), ...halfword(rows)];
    const replies = [
      [0x81, 0x01, 0, ...size, 0x01, 0, 1, 0, 4, 0, 1, 0, 4, 9, 16, ...halfword(rows * columns)], // usable area
      [0x86, 0, 8, 0, 0xf4, ...[1, 2, 3, 4, 5, 6, 7].flatMap(colour => [0xf0 + colour, 0xf0 + colour])], // colour
      [0x87, 4, 0, 0xf0, 0xf1, 0xf1, 0xf2, 0xf2, 0xf4, 0xf4], // highlighting
      [0x88, 0], // reply modes
      [0xa6, 0, 0, 11, 1, 0, ...halfword(80), ...halfword(24), ...size], // implicit partition
    ];
    replies.unshift([0x80, 0x80, ...replies.map(reply => reply[0])]);
    this.send([STRUCTURED_AID, ...replies.flatMap(reply => [...halfword(reply.length + 3), 0x81, ...reply])]);
  }
}

export class Telnet {
  /** @param {string} type @param {(bytes: number[]) => void} send @param {(record: number[]) => void} deliver */
  constructor(type, send, deliver) {
    this.type = [...new TextEncoder().encode(type)];
    this.send = send;
    this.deliver = deliver;
    /** @type {number[]} what has come since the last record; before the options are agreed, it is plain text */
    this.data = [];
    /** @type {number[]} an unfinished command */
    this.command = [];
    /** @type {Set<number>} */
    this.answered = new Set();
  }

  /** @param {number[]} record */
  sendRecord(record) {
    this.send([...record.flatMap(byte => byte === IAC ? [IAC, IAC] : [byte]), IAC, EOR]);
  }

  /** @param {number[]} bytes */
  receive(bytes) {
    for (const byte of bytes) {
      if (!this.command.length && byte !== IAC) this.data.push(byte);
      else if (this.command.push(byte) > 1 && this.obey(this.command)) this.command = [];
    }
  }

  /** Returns whether the command was whole. @param {number[]} command */
  obey([, verb, option, ...rest]) {
    if (verb === IAC) this.data.push(IAC);
    if (verb === EOR) this.deliver(this.data.splice(0));
    if (verb === SB) {
      const whole = rest[rest.length - 2] === IAC && rest[rest.length - 1] === SE;
      if (whole && option === OPTION.TERMINAL_TYPE) this.send([IAC, SB, option, 0, ...this.type, IAC, SE]);
      return whole;
    }
    if (verb < WILL || verb === IAC) return true;
    if (option === undefined) return false;
    if ((verb === DO || verb === WILL) && !this.answered.has(verb << 8 | option)) {
      const agreed = Object.values(OPTION).includes(option);
      this.answered.add(verb << 8 | option);
      this.send([IAC, verb === DO ? (agreed ? WILL : WONT) : (agreed ? DO : DONT), option]);
    }
    return true;
  }
}
