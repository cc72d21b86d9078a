import type { Worker } from "node:worker_threads";
import { startWorker } from "../../lib/runtime/team.js";
import { packagePath } from "../package-info.js";
import type { TypeChecker } from "./type-checker.js";

/** The library's declarations, as a module specifier that works from any folder. */
export const LIBRARY_TYPES = packagePath("dist/lib/index").replaceAll("\\", "/");

/** The main thread's end of the type checker, which loads and works on a thread of its own. */
export class TypeService {
  private readonly worker: Worker = startWorker(new URL("./type-checker.js", import.meta.url));
  private readonly waiting: ((answer: { result?: unknown; error?: Error }) => void)[] = [];
  private failure?: Error;

  constructor() {
    this.worker.on("message", (answer) => this.waiting.shift()?.(answer));
    this.worker.on("error", (error: Error) => {
      this.failure = error;
      for (const settle of this.waiting.splice(0)) settle({ error });
    });
  }

  /** Calls a method of the checker. */
  ask<K extends keyof TypeChecker>(
    method: K,
    ...args: Parameters<TypeChecker[K]>
  ): Promise<ReturnType<TypeChecker[K]>> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiting.push(({ result, error }) =>
        error ? reject(error) : resolve(result as ReturnType<TypeChecker[K]>),
      );
      this.worker.postMessage({ method, args });
    });
  }
}
