// Open MPI's C functions. Its handles are symbols of its library, so no other MPI will do.
import { createRequire } from "node:module";
import { InputError } from "../common/errors.js";

const LIBRARIES = ["libmpi.so.40", "libmpi.40.dylib", "libmpi.so", "libmpi.dylib"];
/** The main thread and the leader of the workers both call, but never at once. */
const THREAD_SERIALIZED = 2;
/** Counts are 32-bit, so longer messages go in pieces. */
const MOST_BYTES = 2 ** 30;

/** In place of a rank: nobody. */
export const NOBODY = -2;

type Call = (...given: unknown[]) => number;

interface Library {
  func(prototype: string): Call;
  symbol(name: string): unknown;
}

function openLibrary(): Library {
  let koffi: { load(path: string, options: object): Library };
  try {
    koffi = createRequire(import.meta.url)("koffi");
  } catch (cause) {
    throw new InputError("Running under mpirun needs the package koffi. Install it: npm install koffi", {
      cause,
    });
  }
  const chosen = process.env.PDEBOOK_MPI_LIBRARY;
  const causes: string[] = [];
  for (const name of chosen ? [chosen] : LIBRARIES) {
    try {
      // Open MPI's plug-ins look for its symbols among those of the whole process.
      return koffi.load(name, { global: true });
    } catch (error) {
      causes.push((error as Error).message);
    }
  }
  throw new InputError(
    `Open MPI's library did not load (${causes[0]}). Set PDEBOOK_MPI_LIBRARY to the path of libmpi.`,
  );
}

/** One thread's way to the other ranks. Every call but `pass` is made by all of them. An error in MPI ends the job. */
export class Mpi {
  private readonly library = openLibrary();
  private readonly handles = Object.fromEntries(
    ["comm_world", "byte", "double", "uint64_t", "op_max", "op_bor"].map((name) => [
      name,
      this.library.symbol(`ompi_mpi_${name}`),
    ]),
  );
  private readonly allreduce = this.library.func(
    "int MPI_Allreduce(void *, void *, int, void *, void *, void *)",
  );
  private readonly bcast = this.library.func("int MPI_Bcast(void *, int, void *, int, void *)");
  private readonly sendrecv = this.library.func(
    "int MPI_Sendrecv(void *, int, void *, int, int, void *, int, void *, int, int, void *, void *)",
  );

  /** Joins the job. One thread of a process does this, once. */
  start(): void {
    const provided = new Int32Array(1);
    this.library.func("int MPI_Init_thread(void *, void *, int, void *)")(
      null,
      null,
      THREAD_SERIALIZED,
      provided,
    );
    if (provided[0] < THREAD_SERIALIZED)
      throw new InputError("This Open MPI was built without support for threads. Use version 3 or later.");
  }

  /** Whether anything in this process has joined. */
  hasStarted(): boolean {
    const answer = new Int32Array(1);
    this.library.func("int MPI_Initialized(void *)")(answer);
    return answer[0] !== 0;
  }

  /** Leaves the job in good order. A process that ends without this takes the others with it. */
  finish(): void {
    this.library.func("int MPI_Finalize()")();
  }

  private reduce(own: Float64Array, type: string, operation: string): Float64Array {
    const [{ handles }, all] = [this, new Float64Array(own.length)];
    this.allreduce(own, all, own.length, handles[type], handles[operation], handles.comm_world);
    return all;
  }

  /** The largest of each number over the ranks. */
  largest(...numbers: number[]): Float64Array {
    return this.reduce(Float64Array.from(numbers), "double", "op_max");
  }

  /** Every rank's numbers in one array, to the bit. Each must have zeros in the places of the others. */
  overlay(own: Float64Array): Float64Array {
    return this.reduce(own, "uint64_t", "op_bor");
  }

  /** Overwrites some bytes with those of one rank. */
  broadcast(bytes: Uint8Array, from: number): void {
    for (let at = 0; at < bytes.length; at += MOST_BYTES) {
      const piece = bytes.subarray(at, at + MOST_BYTES);
      this.bcast(piece, piece.length, this.handles.byte, from, this.handles.comm_world);
    }
  }

  /** Sends bytes to one rank while it takes others from another. */
  pass(sent: Uint8Array, to: number, taken: Uint8Array, from: number): void {
    const { byte, comm_world: world } = this.handles;
    this.sendrecv(sent, sent.length, byte, to, 0, taken, taken.length, byte, from, 0, world, null);
  }
}

let opened: Mpi | undefined;

/** This thread's way to the other ranks. Nothing of MPI is loaded before the first call. */
export function openMpi(): Mpi {
  return (opened ??= new Mpi());
}
