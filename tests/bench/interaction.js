// Times a slider's answer and the cost of a live picture, through a real kernel.
import { setTimeout as sleep } from "node:timers/promises";
import { KernelProcess } from "#kernel/client/kernel-process";
import { createMessage } from "#kernel/protocol/message";
import { median, seconds } from "./timing.js";

const kernel = await KernelProcess.start(".");
let [slider, onPicture] = [];
kernel.listeners.add((_, { header, content }) => {
  if (content.data?.state?.description === "F") slider = content.comm_id;
  if (header.msg_type === "update_display_data") onPicture?.();
});

async function run(code) {
  const { status, traceback } = await kernel.request("execute_request", { code });
  if (status !== "ok") throw new Error(traceback.join("\n"));
}

await run(`const seeds = { u: "1 - 0.6*seed", v: "0.001 + 0.3*seed" };
  const model = pde({
    equations: ["u_t = 0.16*laplace(u) - u*v^2 + F*(1 - u)", "v_t = 0.08*laplace(v) + u*v^2 - (F + 0.06)*v"],
    parameters: { F: 0.035 }, definitions: { seed: "sin(x/7)*sin(y/6) > 0.6" }, initial: seeds });
  const start = (n: number) => simulate(grid({ x: [0, n], y: [0, n] }, { cells: n }), model, { time: forwardEuler({ dt: 1 }) });
  const [small, large] = [start(128), start(512)];
  await interact({ F: [0.02, 0.05] }, async ({ F }) => {
    small.set({ F, ...seeds });
    await small.step(1000);
    return plot(small.field("v"));
  });`);

const answers = [];
for (let move = 0; move < 15; move++) {
  const data = { method: "update", state: { value: 0.03 + move / 2000 } };
  const answered = new Promise((resolve) => (onPicture = resolve));
  answers.push(
    await seconds(
      () => (kernel.send("shell", createMessage("bench", "comm_msg", { comm_id: slider, data })), answered),
    ),
  );
  await sleep(100);
}
console.log(
  `\nA slider on 1000 steps of Gray-Scott 128², to the picture leaving the kernel: ${(1000 * median(answers)).toFixed(0)} ms`,
);

// Both runs end with the same picture.
const ratios = [];
for (let round = 0; round < 7; round++) {
  const timed = (live) =>
    seconds(() =>
      run(
        `await large.run({ until: large.t + 15000, live: ${live} }); ${live ? "" : 'plot(large.field("v"))'}`,
      ),
    );
  ratios.push((await timed('"v"')) / (await timed(false)));
}
console.log(
  `A live picture of Gray-Scott 512² makes its run take ${median(ratios).toFixed(2)} times as long`,
);
await kernel.shutdown();
