import { grainOf, PRODUCTS } from "../../algebra/products.js";
import { areEqual, type Sparse } from "../../algebra/sparse.js";
import type { Launcher } from "../../runtime/team.js";
import { Arena, Workspace } from "../../runtime/workspace.js";
import type { Link } from "./links.js";

/** Below this many entries in a row, copying to the workspace and back costs more than it gains. */
const LEAST_ROW = 6;
const LEAST_ENTRIES = 4000;

/** A link's rows in the workspace, with room for what it reads and writes. */
interface Resident {
  readonly source: Sparse;
  readonly arena: Arena;
  readonly matrix: Sparse;
  readonly from: Float64Array;
  readonly to: Float64Array;
}

/** The last product for one array of results. */
interface Product {
  source?: Sparse;
  readonly from: Float64Array;
  readonly to: Float64Array;
}

/** Applies links: the large ones by compiled loops, which the team shares. */
export class LinkRunner {
  private readonly space: Workspace;
  private readonly residents = new Map<Link, Resident>();
  private readonly products = new Map<Float64Array, Product>();

  constructor(launch: Launcher) {
    this.space = new Workspace(launch);
  }

  private residentOf(link: Link, source: Sparse): Resident {
    const known = this.residents.get(link);
    if (known?.source === source) return known;
    known?.arena.free();
    const [arena, { rows, starts, columns, values }] = [new Arena(this.space), source];
    const matrix = {
      rows,
      starts: arena.ints(starts),
      columns: arena.ints(columns),
      values: arena.reals(values),
    };
    const resident = { source, arena, matrix, from: arena.reals(link.width), to: arena.reals(rows) };
    this.residents.set(link, resident);
    return resident;
  }

  apply(link: Link, from: Float64Array, to: Float64Array): void {
    const source = link.current();
    if (link.reduction || source.values.length < Math.max(LEAST_ENTRIES, LEAST_ROW * source.rows))
      return link.apply(from, to);
    const last = this.products.get(to) ?? { from: from.slice(), to: to.slice() };
    // While a constraint is iterated on, the other fields stay as they are, and so do their products.
    if (last.source !== source || !areEqual(last.from, from)) {
      const { matrix, from: x, to: y } = this.residentOf(link, source);
      x.set(from);
      this.space.link(PRODUCTS).multiply.split(matrix.rows, grainOf(matrix), matrix, x, y);
      last.from.set(from);
      last.to.set(y);
      last.source = source;
      this.products.set(to, last);
    }
    to.set(last.to);
  }
}
