// @ts-check
// A 3270 display: its buffer of cells and fields, and what the keyboard does to it.

/** @typedef {{code: number, isField: boolean, colour: number, highlight: number}} Cell `code` is a field's attribute. */

export const PROTECTED = 0x20, NUMERIC = 0x10, DISPLAY = 0x0c, INTENSE = 0x08, MODIFIED = 0x01;

/** Code page 037, from 40 on. */
const CHARACTERS =
  " \u00a0âäàáãåçñ¢.<(+|&éêëèíîïìß!$*);¬-/ÂÄÀÁÃÅÇÑ¦,%_>?øÉÊËÈÍÎÏÌ`:#@'=\"" +
  "Øabcdefghi«»ðýþ±°jklmnopqrªºæ¸Æ¤µ~stuvwxyz¡¿ÐÝÞ®^£¥·©§¶¼½¾[]¯¨´×" +
  "{ABCDEFGHI\u00adôöòóõ}JKLMNOPQR¹ûüùúÿ\\÷STUVWXYZ²ÔÖÒÓÕ0123456789³ÛÜÙÚ";

/** @param {number} code */
export function characterOf(code) {
  return CHARACTERS[code - 0x40] ?? " ";
}

/** @returns {Cell} */
export function blank() {
  return {code: 0, isField: false, colour: 0, highlight: 0};
}

export class Screen {
  /** @param {number} rows @param {number} columns of the alternate size */
  constructor(rows, columns) {
    this.alternate = {rows, columns};
    this.columns = 80;
    /** @type {Cell[]} */
    this.cells = [];
    this.cursor = 0;
    this.locked = false;
    this.inserting = false;
    this.erase(false);
  }

  /** @param {boolean} alternate */
  erase(alternate) {
    this.columns = alternate ? this.alternate.columns : 80;
    this.cells = Array.from({length: this.columns * (alternate ? this.alternate.rows : 24)}, blank);
    this.cursor = 0;
  }

  /** @param {number} address @param {number} [distance] */
  step(address, distance = 1) {
    return (address + distance + this.cells.length) % this.cells.length;
  }

  /** The attribute that governs an address; null on an unformatted screen. @param {number} address */
  fieldAt(address) {
    for (let back = 0; back < this.cells.length; back++) {
      const cell = this.cells[this.step(address, -back)];
      if (cell.isField) return cell;
    }
    return null;
  }

  /** @param {number} address */
  isWritable(address) {
    return !this.cells[address].isField && !((this.fieldAt(address)?.code ?? 0) & PROTECTED);
  }

  /** The nearest first cell of an unprotected field after or before an address, or 0. @param {number} address @param {1 | -1} way */
  nextInput(address, way) {
    for (let count = 1; count <= this.cells.length; count++) {
      const start = this.step(address, way * count), before = this.cells[this.step(start, -1)];
      if (before.isField && !(before.code & PROTECTED) && !this.cells[start].isField) return start;
    }
    return 0;
  }

  /** The cells from an address to the end of its field, or of an unformatted screen. @param {number} address */
  restOfField(address) {
    const cells = this.fieldAt(address) ? [...this.cells.slice(address), ...this.cells.slice(0, address)] : this.cells.slice(address);
    const end = cells.findIndex(cell => cell.isField);
    return end < 0 ? cells : cells.slice(0, end);
  }

  /** Changes the codes from the cursor on, if it may. @param {(codes: number[]) => ?number[]} change */
  edit(change) {
    const cells = this.restOfField(this.cursor);
    const codes = this.locked || !this.isWritable(this.cursor) ? null : change(cells.map(cell => cell.code));
    if (!codes) return false;
    cells.forEach((cell, index) => cell.code = codes[index] ?? 0);
    const attribute = this.fieldAt(this.cursor);
    if (attribute) attribute.code |= MODIFIED;
    return true;
  }

  /** @param {string} character */
  type(character) {
    const code = CHARACTERS.indexOf(character) + 0x40;
    const insert = (/** @type {number[]} */ codes) => [0, 0x40].includes(codes[codes.length - 1]) ? [code, ...codes] : null;
    if (code < 0x40 || !this.edit(this.inserting ? insert : codes => [code, ...codes.slice(1)])) return;
    this.cursor = this.step(this.cursor);
    const next = this.cells[this.cursor];
    if (next.isField)
      this.cursor = next.code & PROTECTED && next.code & NUMERIC ? this.nextInput(this.cursor, 1) : this.step(this.cursor);
  }

  deleteCharacter() {
    this.edit(codes => codes.slice(1));
  }

  backspace() {
    if (this.locked || !this.isWritable(this.step(this.cursor, -1))) return;
    this.cursor = this.step(this.cursor, -1);
    this.deleteCharacter();
  }

  eraseToEnd() {
    this.edit(() => []);
  }

  /** Nulls the unprotected cells up to `stop`; all of them if that is `start`. @param {number} start @param {number} stop */
  eraseUnprotected(start, stop) {
    let attribute = this.fieldAt(start)?.code ?? 0, address = start;
    do {
      const cell = this.cells[address];
      if (cell.isField) attribute = cell.code;
      else if (!(attribute & PROTECTED)) this.cells[address] = blank();
      address = this.step(address);
    } while (address !== stop);
  }
}
