import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as library from "pdebook";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Dealer } from "zeromq";
import { KernelProcess } from "#kernel/client/kernel-process";
import { createMessage, endpoint, toFrames } from "#kernel/protocol/message";
import { scratchFolder } from "../support/process";

const folder = scratchFolder();
let kernel;
beforeAll(async () => void (kernel = await KernelProcess.start(folder)));
afterAll(() => kernel.shutdown());

/** Runs a cell. With `interruptOn`, it is interrupted soon after it prints that word. */
async function run(code, { interruptOn, ...options } = {}) {
  const outputs = [];
  const reply = await kernel.request(
    "execute_request",
    { code, stop_on_error: false, ...options },
    ({ header, content }) => {
      if (header.msg_type !== "execute_input") outputs.push({ type: header.msg_type, ...content });
      if (interruptOn && content.text?.includes(interruptOn)) setTimeout(interrupt, 200);
    },
  );
  const text = outputs.map((output) => output.text ?? "").join("");
  return {
    ...reply,
    outputs,
    text,
    value: outputs.find(({ type }) => type === "execute_result")?.data["text/plain"],
    trace: reply.traceback?.join("\n"),
  };
}
let interrupt = () => kernel.interrupt();

async function valueOf(...cells) {
  let result;
  for (const code of cells) expect((result = await run(code)).trace, code).toBeUndefined();
  return result.value;
}

describe("cells", () => {
  it("know every name of the library", async () =>
    expect(await valueOf(`[${Object.keys(library)}].every(Boolean)`)).toBe("true"));

  // A name that the library gains must not break a notebook that already has a variable of that name.
  it("may declare every name of the library anew, for later cells too", async () => {
    const names = Object.keys(library);
    const declared = names.map((name) => `const ${name} = 1;`).join("");
    const total = await valueOf(declared, `const ones: number[] = [${names}]; ones.reduce((a, b) => a + b)`);
    const cloud = await valueOf(
      "pdebook.pointCloud(pdebook.box([0, 1], [0, 1], [0, 1]), { spacing: 0.5 }).pointCount",
    );
    await valueOf(`import { ${names} } from "pdebook"`);
    expect([total, cloud]).toEqual([`${names.length}`, "27"]);
  });

  it.each([
    ["share a variable by shorthand", ["const n = 3", "({ n })"], "{ n: 3 }"],
    [
      "see later assignments from earlier functions",
      ["let k = 1; function g() { return k }", "k = 5; g()"],
      "5",
    ],
    [
      "see later versions of a function",
      ["function p() { return 1 } function q() { return p() }", "function p() { return 2 }", "q()"],
      "2",
    ],
    [
      "can be run again with const and class",
      ["const c = 1; class K { v = c }", "const c = 'two'; class K { v = c }", "new K().v"],
      "'two'",
    ],
    [
      "destructure, and hoist functions",
      ["const { a, b: [z] } = make(); function make() { return { a: 1, b: [2] } }", "a + z"],
      "3",
    ],
    [
      "keep var from a loop, enums and types",
      ["for (var i = 0; i < 3; i++) {} enum Hue { red, blue } type T = number", "(Hue.blue as T) + i"],
      "4",
    ],
    [
      "await in every position",
      [
        "let s = 0; for await (const v of (async function* () { yield 1; yield 2 })()) s += v",
        "s + await (Promise.resolve({ y: 4 })).then((o) => o.y)",
      ],
      "7",
    ],
    ["allow names with two underscores", ["const __x = 2", "__x"], "2"],
    ["may shadow a helper", ["const rk2 = 1", "typeof pdebook.rk2 + rk2"], "'function1'"],
    [
      "may shadow a built-in, unseen by the library",
      [
        "const Map = 4, crypto = 1",
        "String(grid({ x: [0, Map] }, { cells: 2 })) + tabulate({ crypto: [crypto] }).length",
      ],
      "'grid of 2 cells, x in [0, 4]1'",
    ],
    [
      "read the axes of any simulation's mesh",
      ["const stepOf = (sim: Simulation) => sim.mesh.axes[0].spacing", "typeof stepOf"],
      "'function'",
    ],
    ["may skip the type check", ["// @ts-nocheck\nconst loose: string = 1", "loose + 1"], "2"],
    ["show nothing for a declaration", ["const quiet = 1"], undefined],
  ])("%s", async (_, cells, value) => expect(await valueOf(...cells)).toBe(value));

  it("deliver every line of a flood, in order with pictures", async () => {
    const { outputs, text } = await run(`for (let j = 0; j < 5000; j++) console.log(j);
      display(plot({ x: [0, 1], y: [0, 1] })); console.error("after"); tabulate({ a: [1] })`);
    expect(text).toBe(`${Array.from({ length: 5000 }, (_, j) => j).join("\n")}\nafter\n`);
    const [figure, after, result] = outputs.slice(-3);
    expect(Object.keys(figure.data)).toEqual(["text/plain", "application/vnd.vegalite.v5+json", "image/png"]);
    expect([after.name, Object.keys(result.data)]).toEqual(["stderr", ["text/plain", "text/html"]]);
  });

  it("show each check once, wherever it stands", async () => {
    const call = (id) =>
      `check({ paper: "p", id: "${id}", claim: "c", tests: [{ what: "w", holds: true }] })`;
    const { outputs } = await run(`${call("one")}; ${call("two")}`);
    expect(outputs.map(({ data }) => data["application/vnd.pdebook.check+json"].id)).toEqual(["one", "two"]);
  });

  it("are silent on request, and answer user expressions", async () => {
    const { outputs, user_expressions } = await run("console.log(1); 2", {
      silent: true,
      user_expressions: { sum: "1 + 2" },
    });
    expect([outputs, user_expressions.sum.data]).toEqual([[], { "text/plain": "3" }]);
  });
});

describe("imports", () => {
  it("take node: modules, this library, and packages with top-level await or only an exports map", async () => {
    const root = join(folder, "node_modules", "modern");
    mkdirSync(root, { recursive: true });
    writeFileSync(
      join(root, "package.json"),
      JSON.stringify({ type: "module", exports: { ".": "./main.js" } }),
    );
    writeFileSync(join(root, "main.js"), "export const answer = await Promise.resolve(42);");
    const imports = `import { basename } from "node:path"; import { setTimeout } from "node:timers/promises";
      import { answer } from "modern"; import { grid as same, Field } from "pdebook";`;
    expect(
      await valueOf(imports, `let f: Field; [basename("a/b"), await setTimeout(1, answer), same === grid]`),
    ).toBe("[ 'b', 42, true ]");
  });

  it("take local TypeScript files, with their types, and afresh after an edit", async () => {
    writeFileSync(join(folder, "inner.ts"), "export const factor: number = 2;");
    writeFileSync(
      join(folder, "outer.ts"),
      'import { factor } from "./inner.js";\nexport const scaled = (x: number): number => factor * x;',
    );
    expect(await valueOf('import { scaled } from "./outer.ts"', "scaled(4)")).toBe("8");
    expect((await run('scaled("4")')).ename).toBe("TypeError");
    writeFileSync(join(folder, "inner.ts"), "export const factor: number = 3;");
    utimesSync(join(folder, "inner.ts"), 1, 1);
    expect(await valueOf('import { scaled } from "./outer"; scaled(4)')).toBe("12");
  });

  it("name a missing package, at its line", async () => {
    expect((await run('1;\nimport missing from "not-installed"')).trace).toMatch(
      /Cannot find package 'not-installed'[^]*line 2/,
    );
  });
});

describe("errors", () => {
  it("of types and syntax are marked, and the cell does not run", async () => {
    const { trace, text } = await run('console.log("ran");\nawait (sspRk3({ dtt: 1 }))');
    expect(trace).toMatch(
      /'dtt' does not exist.*\nIn \[\d+\], line 2:\n {4}await \(sspRk3\(\{ dtt: 1 \}\)\)\n {20}\^/,
    );
    expect(text).toBe("");
    expect((await run("const ok = 1;\nconst bad = (;")).trace).toMatch(/^SyntaxError.*\n.*line 2/);
  });

  it("point at the lines of both cells, and keep the variables", async () => {
    await run(
      "interface Unused {\n a: 1\n}\n\nfunction fails() {\n  return pde({ equations: 'u_t = (' });\n}",
    );
    const { trace } = await run("const before = 7;\n\nawait 0;\nfails();");
    expect(trace).toMatch(/line 6, in fails:\n +return pde.*\nIn \[\d+\], line 4:\n +fails\(\);$/);
    expect(await valueOf("before")).toBe("7");
  });

  it("from the background are reported, and the kernel lives", async () => {
    const { text } = await run(
      'Promise.reject(new Error("late")); await new Promise((done) => globalThis.setTimeout(done, 50))',
    );
    expect(text).toContain("Error: late");
  });

  it("abort the cells that wait behind them", async () => {
    const replies = await Promise.all([run("throw 1", { stop_on_error: true }), run("2")]);
    expect(replies.map(({ status }) => status)).toEqual(["error", "aborted"]);
  });
});

describe("an interrupt", () => {
  it.each([
    ["a loop", "for (;;) {}"],
    ["a loop after an await", "await 0; while (true) try { kept++ } catch {}"],
    ["a loop of awaits", "for (;;) await null"],
    ["a promise that never settles", "await new Promise(() => {})"],
    ["a runaway regular expression", '/(a+)+b/.test("a".repeat(60))'],
  ])("stops %s, and keeps the variables", async (_, code) => {
    expect(
      (await run(`let kept = 1; console.log("started"); ${code}`, { interruptOn: "started" })).ename,
    ).toBe("Interrupted");
    expect(await valueOf("kept > 0")).toBe("true");
  });

  it.each(["message", "signal"])(
    "by %s leaves a simulation at a whole step, from which it goes on",
    async (way) => {
      if (way === "signal") interrupt = () => kernel.child.kill("SIGINT");
      const setUp = `const start = () => simulate(grid({ x: [0, 1], y: [0, 1] }, { cells: 128 }),
        pde({ equations: "u_t = 1e-3*laplace(u) + sin(t)", initial: { u: "x*y" } }), { time: sspRk3({ dt: 0.01 }), threads: 2 });
      const sim = start(); await sim.step(); console.log("started");`;
      const { ename, evalue } = await run(`${setUp} await sim.run({ until: 1e9 })`, {
        interruptOn: "started",
      });
      expect([ename, evalue]).toEqual(["Interrupted", expect.stringMatching(/stays at t = /)]);
      const same = `await sim.step(3); const twin = start(); await twin.step(sim.stats.steps);
      [sim.stats.steps > 10, sim.recording.ending, sim.field("u").error(twin.field("u"), "max")]`;
      expect(await valueOf(same)).toBe("[ true, 'aborted', 0 ]");
    },
  );
});

describe("interaction", () => {
  /** Collects what the kernel publishes until the returned function is called. */
  function overhear() {
    const heard = [];
    const listener = (_, { header, content }) => heard.push({ type: header.msg_type, ...content });
    kernel.listeners.add(listener);
    return [heard, () => kernel.listeners.delete(listener)];
  }
  const LONG_RUN = `const slow = simulate(grid({ x: [0, 1] }), pde({ equations: "u_t = 1", initial: { u: "x" } }), { time: rk4({ dt: 1e-3 }) }); console.log("go");`;

  it("shows progress and a live picture, and leaves only the picture", async () => {
    const listener = (_, { content }) => /left/.test(content.data?.["text/plain"]) && kernel.interrupt();
    kernel.listeners.add(listener);
    const { outputs } = await run(`${LONG_RUN} await slow.run({ until: 1e9, live: true })`);
    kernel.listeners.delete(listener);
    const [picture, meter] = Object.values(
      Object.fromEntries(
        outputs.filter(({ transient }) => transient).map((output) => [output.transient.display_id, output]),
      ),
    );
    expect(outputs.filter(({ data }) => data?.["application/vnd.vegalite.v5+json"]).length).toBeGreaterThan(
      1,
    );
    expect([Object.keys(picture.data), meter.data]).toEqual([expect.arrayContaining(["image/png"]), {}]);
  });

  it("answers only the newest position of a control, shows errors, and then adds a static picture", async () => {
    const [heard, stop] = overhear();
    await valueOf(`const seen = []; await interact({ k: [0, 10, 1], mode: ["<a>", "b"], on: true }, async (values) => {
      seen.push(Object.values(values).join());
      await new Promise((done) => globalThis.setTimeout(done, 300));
      if (values.k === 0) throw new Error("zero");
      return plot({ x: [0, 1], y: [0, values.k] }, { title: "k = " + values.k });
    })`);
    const change = (name, state) => {
      const { comm_id } = heard.find(({ data }) => data?.state?.description === name);
      kernel.send("shell", createMessage("page", "comm_msg", { comm_id, data: { method: "update", state } }));
    };
    const shown = (test) =>
      expect
        .poll(() => heard.some(({ type, data }) => type === "update_display_data" && test(data)), {
          timeout: 20_000,
        })
        .toBe(true);
    for (const value of [1, 2, 3, 99]) change("k", { value });
    change("mode", { index: 1 });
    change("on", { value: false });
    await shown((data) => data["text/plain"] === "plot of k = 10" && "image/png" in data);
    expect(await valueOf("seen.join(' ')")).toBe("'5,<a>,true 1,<a>,true 10,b,false'");
    change("k", { value: 0 });
    await shown((data) => data["text/plain"] === "Error: zero");
    stop();
  });
});

describe("the protocol", () => {
  it("completes helpers, members and options, counting in code points", async () => {
    const complete = (code) => kernel.request("complete_request", { code, cursor_pos: [...code].length });
    expect(await complete("'😀'; finiteV")).toMatchObject({
      matches: ["finiteVolume"],
      cursor_start: 5,
      cursor_end: 12,
    });
    expect((await complete("grid({ x: [0, 1] }).bou")).matches).toEqual(["boundaries"]);
    expect((await complete("rk4({ tol")).matches).toContain("tolerance");
  });

  it("shows the documentation of a helper, of the call around the cursor, and of an option", async () => {
    const help = async (code, cursor_pos) =>
      (await kernel.request("inspect_request", { code, cursor_pos })).data["text/plain"];
    expect(await help("simulate", 3)).toMatch(/Sets a model up on a mesh[^]*Example/);
    expect(await help("grid( ", 6)).toContain("A uniform grid");
    expect(await help("rk4({ maxDt: 1 })", 8)).toContain("The longest step");
  });

  it("ignores a wrong signature and frames that are no message", async () => {
    const socket = new Dealer({ linger: 0 });
    socket.connect(endpoint(kernel.connection, "shell"));
    const envelope = (code) => ({
      identities: [],
      message: createMessage("test", "execute_request", { code }),
    });
    await socket.send(
      toFrames(envelope("Object.assign(globalThis, { forged: 1 })"), { ...kernel.connection, key: "wrong" }),
    );
    await socket.send(["<IDS|MSG>", "junk"]);
    await socket.send(toFrames(envelope("Object.assign(globalThis, { signed: 1 })"), kernel.connection));
    await socket.receive();
    socket.close();
    await sleep(10);
    expect(await valueOf('["forged" in globalThis, "signed" in globalThis]')).toBe("[ false, true ]");
  });
});
