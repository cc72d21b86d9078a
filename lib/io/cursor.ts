// Reads the numbers of a file that mixes lines of text with binary blocks.
import { InputError, quote } from "../common/errors.js";

const [LINE_FEED, RETURN, SPACE] = [10, 13, 32];
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export class Cursor {
  /** Whether numbers are read as bytes, and how those are laid out. */
  isBinary = false;
  isLittleEndian = true;
  sizeBytes = 8;
  /** Whether any of the file is binary, so that it has no line numbers. */
  hasBinary = false;
  /** What is being read, for messages. */
  section = "its header";
  private at = 0;
  private start = 0;
  private readonly view: DataView;

  constructor(
    private readonly bytes: Buffer,
    private readonly path: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Refuses the file at the place last read. */
  refuse(problem: string): never {
    const line = (): number => this.bytes.toString("latin1", 0, this.start).split(/\r*\n|\r/).length;
    throw new InputError(
      `${this.path}, ${this.hasBinary ? `byte ${this.start}` : `line ${line()}`}: ${problem}`,
    );
  }

  private refuseEnd(): never {
    this.refuse(`the file ends in the middle of ${this.section}. It is cut short: copy or write it again.`);
  }

  /** Skips blanks, and tells whether anything is left. */
  hasMore(): boolean {
    while (this.at < this.bytes.length && this.bytes[this.at] <= SPACE) this.at++;
    return this.at < this.bytes.length;
  }

  word(): string {
    if (!this.hasMore()) this.refuseEnd();
    this.start = this.at;
    while (this.at < this.bytes.length && this.bytes[this.at] > SPACE) this.at++;
    return this.bytes.toString("latin1", this.start, this.at);
  }

  /** The rest of this line, without blanks around it. Names that are not UTF-8 are taken as Latin-1. */
  restOfLine(): string {
    const { bytes, at } = this;
    while (this.at < bytes.length && bytes[this.at] !== LINE_FEED && bytes[this.at] !== RETURN) this.at++;
    const text = this.at === at ? "" : bytes.toString("utf8", at, this.at);
    const line = text.includes("\ufffd") ? bytes.toString("latin1", at, this.at) : text;
    if (bytes[this.at] === RETURN) this.at++;
    if (bytes[this.at] === LINE_FEED) this.at++;
    return line.trim();
  }

  /** In text, refuses anything more on this line: a record of the wrong length would shift all that follows. */
  endRecord(): void {
    const rest = this.isBinary ? "" : this.restOfLine();
    if (rest)
      this.refuse(`${quote(rest)} is left over. This line is too long, or the one before it too short.`);
  }

  expect(expected: string): void {
    const found = this.word();
    if (found === expected) return;
    if (!this.hasMore() && expected.startsWith(found)) this.refuseEnd();
    this.refuse(`expected ${expected}, but found ${quote(found)}. Check the counts in ${this.section}.`);
  }

  skipTo(marker: string): void {
    const found = this.bytes.indexOf(marker, this.at, "latin1");
    if (found < 0) this.refuseEnd();
    this.at = found;
  }

  /** Moves past some bytes, and returns where they start. */
  private take(count: number): number {
    this.start = this.at;
    if ((this.at += count) > this.bytes.length) this.refuseEnd();
    return this.start;
  }

  private written(kind: string, isValid: (value: number) => boolean): number {
    const word = this.word();
    if (this.at === this.bytes.length) this.refuseEnd();
    if (DECIMAL.test(word) && isValid(Number(word))) return Number(word);
    const advice = word.startsWith("$") ? ` ${this.section} has fewer entries than it says.` : "";
    return this.refuse(`expected ${kind}, but found ${quote(word)}.${advice}`);
  }

  integer(): number {
    return this.isBinary
      ? this.view.getInt32(this.take(4), this.isLittleEndian)
      : this.written("a whole number", Number.isSafeInteger);
  }

  /** A count or a tag, which is not negative. */
  size(): number {
    if (!this.isBinary) return this.written("a count", (value) => Number.isSafeInteger(value) && value >= 0);
    const at = this.take(this.sizeBytes);
    return this.sizeBytes === 4
      ? this.view.getUint32(at, this.isLittleEndian)
      : Number(this.view.getBigUint64(at, this.isLittleEndian));
  }

  real(): number {
    return this.isBinary
      ? this.view.getFloat64(this.take(8), this.isLittleEndian)
      : this.written("a number", () => true);
  }

  /** Reads `count` things. Nothing is allocated ahead, since a damaged count may be huge. */
  list<T>(count: number, read: () => T): T[] {
    const items: T[] = [];
    for (let k = 0; k < count; k++) items.push(read());
    return items;
  }
}
