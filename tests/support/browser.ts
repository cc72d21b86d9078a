import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { isInstalled } from "./process";

export const hasChromium = isInstalled("chromium", ["--version"]);

/** A page in headless Chromium that notes its errors and every address that it asks for. */
export async function openPage() {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  const [errors, requests] = [[], []];
  page.setDefaultTimeout(30_000);
  page.on("pageerror", (error) => errors.push(error.stack));
  page.on("console", (message) => /failed to activate/.test(message.text()) && errors.push(message.text()));
  page.on(
    "response",
    (response) => response.status() >= 400 && errors.push(`${response.status()} ${response.url()}`),
  );
  page.on("request", (request) => requests.push(request.url()));
  page.on("dialog", (dialog) => dialog.accept());
  return { browser, page, errors, requests };
}

/** Runs one of JupyterLab's commands to its end. */
export const runCommand = (page, id, args = {}) =>
  page.evaluate(([id, args]) => jupyterapp.commands.execute(id, args).then(() => {}), [id, args]);

/** Waits until the open notebook's kernel has a status. */
export const kernelIs = (page, status) =>
  page.waitForFunction(
    (status) =>
      globalThis.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === status,
    status,
  );

/** Scrolls to the first code cell that holds some text, and returns it. */
export async function cellWith(page, text) {
  const index = await page.evaluate(async (text) => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const found = notebook.widgets.findIndex(
      ({ model }) => model.type === "code" && model.sharedModel.source.includes(text),
    );
    await notebook.scrollToItem(found, "start");
    return found;
  }, text);
  return page.locator(`.jp-NotebookPanel:visible .jp-Cell[data-windowed-list-index="${index}"]`);
}
