import { DISPLAY, type MimeBundle } from "../common/display.js";
import { quote } from "../common/errors.js";
import { type Comm, currentHost, type Display } from "../common/host.js";
import { entriesOf, refuse } from "../common/options.js";
import { type Control, type Menu, openWidget, readControl, referenceTo } from "./widgets.js";

/** After this long without a change, the picture for readers with no kernel is added. */
const SETTLING_MS = 600;
/** Each holds on to its function and all that it uses, and the kernel cannot tell which are still on a page. */
const MOST_LIVE_INTERACTIONS = 64;

/** The value that a control gives. */
export type ValueOf<C> = C extends boolean
  ? boolean
  : C extends readonly string[]
    ? string
    : C extends Menu<infer T>
      ? T
      : number;

const live: Comm[][] = [];

/** Runs a function for the newest values only: what changes while it runs replaces whatever was waiting. */
class Responder {
  private isRunning = false;
  private isStale = false;
  private settling?: NodeJS.Timeout;

  constructor(
    private readonly display: Display,
    private readonly compute: () => unknown,
  ) {}

  async request(): Promise<void> {
    this.isStale = true;
    if (this.isRunning) return;
    this.isRunning = true;
    while (this.isStale) {
      clearTimeout(this.settling);
      this.isStale = false;
      try {
        const result = await this.compute();
        await this.display.update(result, true);
        this.settling = setTimeout(() => void this.display.update(result).catch(() => {}), SETTLING_MS);
      } catch (error) {
        // The old picture must not stay beside values that it does not belong to.
        await this.display.update(plainly({ "text/plain": String(error) }));
      }
      // Changes that came while the thread was busy get their turn before the next round.
      await new Promise(setImmediate);
    }
    this.isRunning = false;
  }
}

const plainly = (bundle: MimeBundle): object => ({ [DISPLAY]: () => bundle });

/**
 * Shows controls, and under them what a function returns for their values, again whenever one changes. The last
 * result stays in the saved notebook. Outside a kernel the function runs once.
 * @param controls By name: `[min, max, step?]` or `{ min, max, step, value, log }` for a slider, a list of texts or
 * `{ options }` for a menu, `true` or `false` for a checkbox.
 * @example
 * await interact({ D: [0.1, 2] }, async ({ D }) => {
 *   const sim = simulate(mesh, model.with({ parameters: { D } }));
 *   await sim.run({ until: 1 });
 *   return plot(sim);
 * });
 */
export async function interact<C extends Readonly<Record<string, Control>>>(
  controls: C,
  respond: (values: { [Name in keyof C]: ValueOf<C[Name]> }) => unknown,
): Promise<void> {
  const ready = entriesOf("The controls of interact()", controls ?? null).map(([name, control]) => ({
    name,
    ...readControl(name, control),
  }));
  if (ready.length === 0)
    refuse("The controls of interact()", "at least one, such as { k: [0, 1] }", controls);
  if (typeof respond !== "function")
    refuse("The second argument of interact()", "a function of the controls' values", respond);
  const values = new Map(ready.map(({ name, value }) => [name, value]));
  const compute = (): unknown => respond(Object.fromEntries(values) as never);
  const first = await compute();
  const host = currentHost();
  if (!host) return first === undefined ? undefined : console.log(first);

  const display = host.createDisplay();
  const responder = new Responder(display, compute);
  const [narrow, wide] = [openWidget(host, "Layout", {}), openWidget(host, "Layout", { width: "460px" })];
  const style = openWidget(host, "DescriptionStyle", { description_width: "110px" });
  const widgets = ready.map(({ name, model, state, read }) =>
    openWidget(
      host,
      model,
      {
        ...state,
        description: name,
        description_allow_html: false,
        layout: referenceTo(wide),
        style: referenceTo(style),
      },
      (changes) => {
        const value = read(changes);
        if (value === undefined || value === values.get(name)) return;
        values.set(name, value);
        void responder.request();
      },
    ),
  );
  const box = openWidget(host, "VBox", { children: widgets.map(referenceTo), layout: referenceTo(narrow) });
  if (live.push([box, ...widgets, style, narrow, wide]) > MOST_LIVE_INTERACTIONS)
    for (const widget of live.shift() ?? []) widget.close();
  const caption = `Run this cell for controls of ${ready.map(({ name, value }) => `${name} (at first ${quote(value)})`).join(", ")}.`;
  host.display(
    plainly({
      "application/vnd.jupyter.widget-view+json": { version_major: 2, version_minor: 0, model_id: box.id },
      "text/plain": caption,
    }),
  );
  await display.update(first);
}
