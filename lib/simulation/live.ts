import type { Display } from "../common/host.js";

/** The wait after a picture, in units of what the picture cost. Solver threads wait for each other, so it costs them more than that. */
const REST = 30;
/** The browser draws each picture too, usually on the same cores. */
const LEAST_INTERVAL_MS = 700;

/** A picture that follows a run. */
export class LivePicture {
  private nextAt = 0;

  /** @param draw Takes the picture. The simulation must be at rest while it does. */
  constructor(
    private readonly display: Display,
    private readonly draw: () => unknown,
  ) {}

  /** Takes a picture if one is due, and has it rendered while the run goes on. */
  offer(): void {
    const startedAt = performance.now();
    if (startedAt < this.nextAt) return;
    const isFirst = this.nextAt === 0;
    const picture = this.draw();
    this.nextAt = Infinity;
    setImmediate(() => {
      // The first picture also loads the drawing libraries, which says nothing about the later ones.
      const rest = (): number =>
        (this.nextAt =
          performance.now() +
          Math.max(LEAST_INTERVAL_MS, isFirst ? 0 : REST * (performance.now() - startedAt)));
      this.display.update(picture, true).then(rest, rest);
    });
  }

  /** Shows the last picture in full. */
  async finish(): Promise<void> {
    await new Promise(setImmediate);
    await this.display.update(this.draw());
  }
}
