import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { WebSocket } from "ws";
import { BINARY_PROTOCOL, fromSocketData, toSocketData } from "#kernel/lab/socket-format";
import { createMessage } from "#kernel/protocol/message";
import { startLab } from "../../support/lab";
import { scratchFolder } from "../../support/process";

const outside = scratchFolder();
const root = join(outside, "served");
const read = (name) => readFileSync(join(root, name), "utf8");
let lab;
beforeAll(async () => {
  mkdirSync(root);
  writeFileSync(join(outside, "secret.txt"), "secret");
  writeFileSync(join(root, "page.html"), "<script>fetch('/api/kernels')</script>");
  writeFileSync(join(root, ".hidden"), "secret");
  symlinkSync(outside, join(root, "up"));
  symlinkSync(join(outside, "secret.txt"), join(root, "link.txt"));
  symlinkSync(join(outside, "absent.txt"), join(root, "dangling.txt"));
  lab = await startLab(root, join(outside, "data"));
});
afterAll(() => lab.stop());

const statusOf = async (...args) => (await lab.call(...args)).status;
const textFile = (content, more) => ({ type: "file", format: "text", content, ...more });
const logIn = async () =>
  (await lab.call("GET", `/lab?token=${lab.token}`, undefined, {})).headers["set-cookie"];

/** Opens a WebSocket, or returns the status with which it was refused. */
function connect(path, headers = { Authorization: `token ${lab.token}` }) {
  const socket = new WebSocket(`ws://127.0.0.1:${lab.port}${path}`, { headers });
  return new Promise((resolve) =>
    socket
      .on("open", () => resolve(socket))
      .on("unexpected-response", (_, { statusCode }) => resolve(statusCode)),
  );
}

async function kernelClient(id) {
  const socket = await connect(`/api/kernels/${id}/channels`);
  const heard = [];
  socket.on("message", (data) => heard.push(JSON.parse(data)));
  const hear = async (test) => (
    await expect.poll(() => heard.some(test), { timeout: 60_000 }).toBe(true),
    heard.find(test)
  );
  const send = (code) => {
    const message = createMessage("test", "execute_request", { code, stop_on_error: false });
    socket.send(JSON.stringify({ ...message, channel: "shell" }));
    return message.header.msg_id;
  };
  const evaluate = async (code) => {
    const id = send(code);
    const { content } = await hear(
      ({ parent_header, msg_type }) =>
        parent_header.msg_id === id && ["execute_result", "error"].includes(msg_type),
    );
    return content.data?.["text/plain"] ?? content.ename;
  };
  return { socket, hear, send, evaluate };
}

describe("the gate", () => {
  it.each([
    "/lab",
    "/api/contents",
    "/api/kernels",
    "/api/sessions",
    "/api/kernelspecs",
    "/lab/api/settings",
    "/files/page.html",
  ])("wants a token for %s", async (path) => {
    expect(await statusOf("GET", path, undefined, {})).toBe(403);
    expect(
      await statusOf("GET", `${path}?token=wrong`, undefined, {
        Authorization: "token wrong",
        Cookie: `pdebook-${lab.port}=wrong`,
      }),
    ).toBe(403);
    expect([
      await statusOf("GET", path),
      await statusOf("GET", `${path}?token=${lab.token}`, undefined, {}),
    ]).toEqual([200, 200]);
  });

  it("refuses another host name or origin, even with the token", async () => {
    const withToken = (headers) =>
      statusOf("GET", "/api/kernels", undefined, { Authorization: `token ${lab.token}`, ...headers });
    for (const headers of [
      { Host: "example.invalid" },
      { Origin: "http://example.invalid" },
      { Origin: "null" },
      { Origin: "http://127.0.0.1:1" },
    ]) {
      expect(await withToken(headers)).toBe(403);
    }
    expect(await withToken({ Host: `localhost:${lab.port}`, Origin: `http://localhost:${lab.port}` })).toBe(
      200,
    );
  });

  it("takes the cookie for reading, and for changes only with the XSRF header", async () => {
    const cookies = await logIn();
    expect(cookies[0]).toMatch(/HttpOnly; SameSite/);
    const Cookie = cookies.map((cookie) => cookie.split(";")[0]).join("; ");
    const save = (headers) => statusOf("PUT", "/api/contents/xsrf.txt", textFile(""), { Cookie, ...headers });
    expect(await statusOf("GET", "/api/contents", undefined, { Cookie })).toBe(200);
    expect(
      await statusOf("GET", "/files/page.html", undefined, {
        Cookie,
        "Sec-Fetch-Site": "same-site",
        "Sec-Fetch-Dest": "script",
      }),
    ).toBe(403);
    expect([
      await save({}),
      await save({ "X-XSRFToken": "wrong" }),
      await save({ "X-XSRFToken": /_xsrf=(\w+)/.exec(Cookie)[1] }),
    ]).toEqual([403, 403, 201]);
  });

  it("guards WebSockets too", async () => {
    const Cookie = (await logIn())[0].split(";")[0];
    for (const headers of [{}, { Cookie }, { Cookie, Origin: "http://example.invalid" }])
      expect(await connect("/api/events/subscribe", headers)).toBe(403);
    const socket = await connect("/api/events/subscribe", { Cookie, Origin: lab.origin });
    expect(socket.readyState).toBe(WebSocket.OPEN);
    socket.close();
  });

  it("serves the user's files in a sandbox", async () => {
    const { headers } = await lab.call("GET", "/files/page.html");
    expect(headers["content-security-policy"]).toMatch(/^sandbox;/);
    expect(headers["x-content-type-options"]).toBe("nosniff");
  });

  it("takes the next port when one is taken", async () => {
    const second = await startLab(root, join(outside, "data"), { args: ["--port", lab.port] });
    expect([Number(second.port) > Number(lab.port), second.token === lab.token, await second.stop()]).toEqual(
      [true, false, 0],
    );
  });
});

describe("the folder", () => {
  it.each([
    "../secret.txt",
    "%2e%2e/secret.txt",
    "..%2fsecret.txt",
    "..%5csecret.txt",
    "a/../../secret.txt",
    "up/secret.txt",
    "link.txt",
    "dangling.txt",
    "up/new.txt",
    ".hidden",
    "a%00",
  ])("cannot be left by %s", async (path) => {
    const plain = decodeURIComponent(path);
    const statuses = [
      await statusOf("GET", `/api/contents/${path}`),
      await statusOf("GET", `/files/${path}`),
      await statusOf("GET", `/static/${path}`),
      await statusOf("PUT", `/api/contents/${path}`, textFile("changed")),
      await statusOf("DELETE", `/api/contents/${path}`),
      await statusOf("POST", "/api/contents", { copy_from: plain }),
      await statusOf("PATCH", "/api/contents/page.html", { path: plain }),
      await statusOf("POST", `/api/contents/${path}/checkpoints`),
      await statusOf("POST", "/api/kernels", { path: plain }),
    ];
    expect(statuses).toEqual(statuses.map(() => 404));
    expect([
      readFileSync(join(outside, "secret.txt"), "utf8"),
      readdirSync(outside).filter((name) => name !== "data"),
    ]).toEqual(["secret", ["secret.txt", "served"]]);
  });

  it("lists neither hidden files nor links that lead out", async () => {
    const names = (await lab.call("GET", "/api/contents")).json.content.map(({ name }) => name);
    expect(names.filter((name) => name !== "xsrf.txt")).toEqual(["page.html"]);
  });

  it("creates, copies, renames, checkpoints and deletes", async () => {
    expect((await lab.call("POST", "/api/contents", { type: "directory" })).json.path).toBe(
      "Untitled Folder",
    );
    await lab.call("PATCH", "/api/contents/Untitled%20Folder", { path: "é d" });
    const base = "/api/contents/%C3%A9%20d";
    const made = await lab.call("POST", base, { type: "notebook" });
    expect([made.status, made.headers.location]).toEqual([201, `${base}/Untitled.ipynb`]);
    expect((await lab.call("POST", base, { copy_from: made.json.path })).json.name).toBe(
      "Untitled-Copy1.ipynb",
    );
    expect(await statusOf("PATCH", `${base}/Untitled.ipynb`, { path: "é d/Untitled-Copy1.ipynb" })).toBe(409);
    expect(await statusOf("DELETE", base)).toBe(400);

    await lab.call("PUT", `${base}/a.txt`, textFile("one"));
    expect(await statusOf("POST", `${base}/a.txt/checkpoints`)).toBe(201);
    await lab.call("PUT", `${base}/a.txt`, textFile("two"));
    await lab.call("PATCH", `${base}/a.txt`, { path: "b.txt" });
    expect([
      read("b.txt"),
      await statusOf("POST", "/api/contents/b.txt/checkpoints/checkpoint"),
      read("b.txt"),
    ]).toEqual(["two", 204, "one"]);
    expect([await statusOf("DELETE", "/api/contents/b.txt"), existsSync(join(root, "b.txt"))]).toEqual([
      204,
      false,
    ]);
  });

  it("replaces a file only with a whole and valid one", async () => {
    writeFileSync(join(root, "kept.ipynb"), "old");
    const put = (body, headers) => statusOf("PUT", "/api/contents/kept.ipynb", body, headers);
    const refusals = [
      await put({ type: "notebook", content: { cells: 1 } }),
      await put("{ cut"),
      await put(textFile("x", { chunk: 3 })),
    ];
    expect(refusals).toEqual([400, 400, 400]);
    expect(await put("", { Authorization: `token ${lab.token}`, "Content-Length": 2 ** 30 })).toBe(413);
    for (const [chunk, content] of [
      [1, "a"],
      [2, "b"],
    ])
      await put(textFile(content, { chunk }));
    expect(read("kept.ipynb")).toBe("old");
    await put({ type: "file", format: "base64", content: btoa("c"), chunk: -1 });
    expect(read("kept.ipynb")).toBe("abc");
  });

  it("trusts a notebook's outputs only once the page has, whatever the file says", async () => {
    const outputs = [
      { output_type: "display_data", data: { "text/html": "<script></script>" }, metadata: {} },
    ];
    const notebook = (trusted) => ({
      nbformat: 4,
      nbformat_minor: 4,
      metadata: {},
      cells: [{ cell_type: "code", source: "1", metadata: { trusted }, outputs }],
    });
    const isTrusted = async () =>
      (await lab.call("GET", "/api/contents/foreign.ipynb")).json.content.cells[0].metadata.trusted;
    const save = (trusted) =>
      lab.call("PUT", "/api/contents/foreign.ipynb", { type: "notebook", content: notebook(trusted) });
    writeFileSync(join(root, "foreign.ipynb"), JSON.stringify(notebook(true)));
    const seen = [await isTrusted()];
    for (const trusted of [false, true]) seen.push(await save(trusted).then(isTrusted));
    writeFileSync(join(root, "foreign.ipynb"), read("foreign.ipynb").replace("<script>", "<script>1"));
    expect([...seen, await isTrusted()]).toEqual([false, false, true, false]);
  });

  it("keeps settings", async () => {
    const path = "/lab/api/settings/@jupyterlab/apputils-extension:themes";
    expect(await statusOf("PUT", path, { raw: '{ "theme": "JupyterLab Dark" }' })).toBe(204);
    expect((await lab.call("GET", path)).json.raw).toContain("Dark");
    expect(await statusOf("PUT", "/lab/api/settings/..%2Fother", { raw: "{}" })).toBe(404);
  });
});

it.each([BINARY_PROTOCOL, ""])("carries buffers in the WebSocket format '%s'", (protocol) => {
  const message = {
    ...createMessage("s", "comm_msg", { é: 1 }),
    buffers: [Buffer.from("ab"), Buffer.from("c")],
  };
  expect(fromSocketData(toSocketData("shell", message, protocol), true, protocol)).toEqual({
    channel: "shell",
    message,
  });
});

if (process.env.PDEBOOK_FULL)
  it("keeps kernels apart through reconnects, crashes and restarts, and leaves none behind", async () => {
    const open = async (path) =>
      (await lab.call("POST", "/api/sessions", { path, type: "notebook", kernel: { name: "pdebook" } })).json
        .kernel.id;
    const [first, second] = [await open("é d/one.ipynb"), await open("two.ipynb")];
    expect(await open("two.ipynb")).toBe(second);
    const [one, early] = [await kernelClient(first), await kernelClient(second)];
    expect(await one.evaluate("process.cwd()")).toMatch(/served.é d'$/);
    await early.evaluate("const kept = 7; kept");
    early.socket.send("not a message");
    early.socket.close();
    await once(early.socket, "close");

    one.send('process.kill(process.pid, "SIGKILL")');
    await one.hear(({ content }) => content.execution_state === "restarting");
    const two = await kernelClient(second);
    expect([await one.evaluate("1 + 1"), await two.evaluate("kept"), lab.log()]).toEqual([
      "2",
      "7",
      expect.stringContaining("A kernel died"),
    ]);

    expect(await statusOf("POST", `/api/kernels/${second}/restart`)).toBe(200);
    expect(await two.evaluate("kept")).toBe("TypeError");
    const pids = [Number(await one.evaluate("process.pid")), Number(await two.evaluate("process.pid"))];
    two.send('console.log("busy"); for (;;) {}');
    await two.hear(({ content }) => content.text === "busy\n");
    expect(await lab.stop()).toBe(0);
    for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow(/ESRCH/);
  });
