/** Replaces the text from `start` up to `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Collects changes to a text, which must not overlap. Insertions at one place keep their order. */
export class Editor {
  private readonly edits: Edit[] = [];

  constructor(private readonly source: string) {}

  insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  /** Replaces a stretch, keeping its line breaks so that later lines keep their numbers. */
  replace(start: number, end: number, text: string): void {
    this.edits.push({ start, end, text: text + this.source.slice(start, end).replace(/[^\n]/g, "") });
  }

  private get sorted(): Edit[] {
    return this.edits.toSorted((a, b) => a.start - b.start || a.end - b.end);
  }

  /** The changed text. */
  toString(): string {
    let [result, done] = ["", 0];
    for (const { start, end, text } of this.sorted)
      [result, done] = [result + this.source.slice(done, start) + text, end];
    return result + this.source.slice(done);
  }

  /** Where a position of the changed text was in the original. */
  original(position: number): number {
    let growth = 0;
    for (const { start, end, text } of this.sorted) {
      if (position < start + growth + text.length) return Math.min(position - growth, start);
      growth += text.length - (end - start);
    }
    return position - growth;
  }
}
