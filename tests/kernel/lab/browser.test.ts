import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { cellWith, hasChromium, kernelIs, openPage, runCommand } from "../../support/browser";
import { startLab } from "../../support/lab";
import { pdebook, scratchFolder } from "../../support/process";

const folder = scratchFolder();
const SOON = { timeout: 20_000 };

describe.skipIf(!hasChromium)("in a browser", () => {
  let lab, browser, page, errors, requests;
  beforeAll(async () => {
    copyFileSync("notebooks/start.ipynb", join(folder, "start.ipynb"));
    [lab, { browser, page, errors, requests }] = await Promise.all([
      startLab(folder, join(folder, ".data")),
      openPage(),
    ]);
  });
  afterAll(() => Promise.all([browser.close(), lab.stop()]));

  const modelText = () => page.evaluate(() => JSON.stringify(jupyterapp.shell.currentWidget.model.toJSON()));
  const sliderTitle = async () =>
    [...(await modelText()).matchAll(/plot of (. for F = [\d.]+)/g)].map(([, title]) => title).join();
  async function dragSlider(part) {
    const track = (await cellWith(page, "await interact")).locator(".noUi-base").first();
    const { width } = await track.boundingBox();
    await track
      .locator(".noUi-handle")
      .dragTo(track, { targetPosition: { x: part * width, y: 1 }, force: true });
  }
  async function typeInNewCell(text) {
    await page.evaluate(() => {
      const notebook = jupyterapp.shell.currentWidget.content;
      notebook.activeCellIndex = notebook.widgets.length - 1;
    });
    await runCommand(page, "notebook:insert-cell-below");
    await page.locator(".jp-Cell.jp-mod-active .cm-content").click();
    await page.keyboard.insertText(text);
  }

  it("the tour opens, runs and shows its figures", async () => {
    await page.goto(lab.address);
    await kernelIs(page, "idle");
    expect(page.url()).not.toContain(lab.token);
    await runCommand(page, "notebook:clear-all-cell-outputs");
    await runCommand(page, "notebook:run-all-cells");
    expect(await modelText()).not.toContain('"output_type":"error"');
    await (await cellWith(page, "pde({")).locator("mjx-container").first().waitFor();
    const canvas = (await cellWith(page, "overlay: true")).locator("canvas");
    const colours = () =>
      canvas.evaluate(
        (node) =>
          new Set(new Uint32Array(node.getContext("2d").getImageData(80, 80, 200, 200).data.buffer)).size,
      );
    await expect.poll(colours, SOON).toBeGreaterThan(50);
  });

  it("the animation plays, and stops for the scrubber", async () => {
    const film = await cellWith(page, "animate(");
    const scrubber = film.locator("input[type=range]");
    const first = await scrubber.inputValue();
    await expect.poll(() => scrubber.inputValue(), SOON).not.toBe(first);
    await film.locator("input[type=checkbox]").uncheck();
    await scrubber.fill("3");
    expect(await scrubber.inputValue()).toBe("3");
  });

  it("a slider redraws its picture", async () => {
    await dragSlider(0.7);
    await expect.poll(sliderTitle, SOON).toBe("v for F = 0.041");
  });

  it("a name is completed, and a run is interrupted", async () => {
    // Fixed steps cannot finish first, as growing ones would.
    await typeInNewCell("await dish.run({ until: 1e9 }); finiteD");
    await page.keyboard.press("Tab");
    await page.locator(".jp-Completer-item", { hasText: "finiteDifference" }).click();
    await expect.poll(modelText, SOON).toContain("1e9 }); finiteDifference");
    await page.keyboard.press("Control+Enter");
    await page.locator(".jp-Cell.jp-mod-active progress").waitFor();
    await runCommand(page, "notebook:interrupt-kernel");
    await expect.poll(modelText, SOON).toContain("Interrupted: The simulation stays at");
  });

  it("saving and reloading keeps the outputs, the kernel and the sliders", async () => {
    await runCommand(page, "docmanager:save");
    const saved = JSON.parse(readFileSync(join(folder, "start.ipynb"), "utf8"));
    const { data } = saved.cells
      .find(({ source }) => source.join("").includes("await interact"))
      .outputs.at(-1);
    expect([data["text/plain"], typeof data["image/png"]]).toEqual([
      expect.stringContaining("F = 0.041"),
      "string",
    ]);
    await page.reload();
    await kernelIs(page, "idle");
    await dragSlider(0.2);
    await expect.poll(sliderTitle, SOON).toBe("v for F = 0.026");
  });

  it("a restart forgets the variables", async () => {
    const restarted = runCommand(page, "notebook:restart-kernel");
    await page.locator(".jp-Dialog-button.jp-mod-accept").click();
    await restarted;
    await kernelIs(page, "idle");
    await typeInNewCell("sim");
    await page.keyboard.press("Control+Enter");
    await expect.poll(modelText, SOON).toContain("Cannot find name 'sim'");
  });

  it("scripts in a notebook from elsewhere do not run, and nothing has failed or left the machine", async () => {
    const script = "window.breached = 1";
    const outputs = [
      { "text/html": `<b>foreign</b><script>${script}</script><img src="data:," onerror="${script}">` },
      { "application/javascript": script },
    ];
    const cell = {
      cell_type: "code",
      source: "",
      metadata: { trusted: true },
      execution_count: 1,
      outputs: outputs.map((data) => ({ output_type: "display_data", metadata: {}, data })),
    };
    writeFileSync(
      join(folder, "foreign.ipynb"),
      JSON.stringify({ nbformat: 4, nbformat_minor: 4, metadata: {}, cells: [cell] }),
    );
    await page.evaluate(
      () =>
        void jupyterapp.commands.execute("docmanager:open", {
          path: "foreign.ipynb",
          kernelPreference: { shouldStart: false },
        }),
    );
    await page.locator("b", { hasText: "foreign" }).waitFor();
    expect(await page.evaluate(() => window.breached)).toBeUndefined();
    expect([
      errors,
      requests.filter((url) => !url.startsWith(lab.origin) && !/^(data|blob):/.test(url)),
    ]).toEqual([[], []]);
  });

  it("an exported page stands alone, with maths, a film, and the user's text as text", async () => {
    const source = `// %% [markdown]\n// # Heat\n// With $u_1 * u_2 * a_b$.\n// %%
      const title = "</script><script>window.breached = 1</script>";
      const model = pde({ equations: "u_t = u_xx", initial: { u: "x" } });
      const film = await simulate(grid({ x: [0, 1] }, { cells: 9 }), model).run({ until: 0.1, every: 0.01 });
      display(model, tabulate([{ [title]: title }], { title }), plot(film, { title }), animate(film, { title }))`;
    writeFileSync(join(folder, "heat.ts"), source);
    expect((await pdebook(["run", "heat.ts", "--output", "heat.html"], { cwd: folder })).code).toBe(0);
    const address = pathToFileURL(join(folder, "heat.html")).href;
    await page.goto("about:blank");
    requests.length = errors.length = 0;
    await page.goto(address);
    await expect.poll(() => page.locator("input[type=range]").inputValue(), SOON).not.toBe("0");
    const counts = await Promise.all(
      [".katex", ".katex-error", "img", "canvas"].map((selector) => page.locator(selector).count()),
    );
    expect([
      counts,
      await page.locator("td").textContent(),
      await page.evaluate(() => window.breached),
    ]).toEqual([[2, 0, 1, 1], expect.stringContaining("<script>"), undefined]);
    expect([errors, requests.filter((url) => !url.startsWith("data:"))]).toEqual([[], [address]]);
  });
});
