// The entry of every team member but the leader: it runs its share of each routine and sleeps in between.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { Signals } from "./barrier.js";
import { noteDisposableHeap } from "./collect.js";
import { type Entry, instantiate } from "./instance.js";
import type { Mail } from "./team.js";

const { member, buffer } = workerData as { member: number; buffer: SharedArrayBuffer };
const port = parentPort as MessagePort;
const signals = new Signals(buffer, member);
const routines = new Map<number, { entry: Entry; rows: number }>();

function readMail(): void {
  for (let letter = receiveMessageOnPort(port); letter; letter = receiveMessageOnPort(port)) {
    const mail = letter.message as Mail;
    if ("code" in mail)
      routines.set(mail.id, { entry: instantiate(mail.code, signals.meet), rows: mail.code.rows });
    else {
      for (const id of mail.forget) routines.delete(id);
      noteDisposableHeap(mail.bytes);
    }
  }
}

function work(done: number): void {
  const routine = signals.awaitJob(done);
  if (!routines.has(routine)) readMail();
  const known = routines.get(routine);
  known?.entry(signals.firstRow(member, known.rows), signals.firstRow(member + 1, known.rows));
  signals.meet();
}

port.postMessage("ready");
try {
  for (let done = 0; ; done = (done + 1) | 0) work(done);
} finally {
  signals.fail();
}
