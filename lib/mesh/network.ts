import { DISPLAY, Displayable, type MimeBundle } from "../common/display.js";
import { didYouMean, formatNumber, InputError, listOf } from "../common/errors.js";
import {
  checkOptions,
  entriesOf,
  isPlainObject,
  optional,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import type { Axis } from "./grid.js";
import { partName } from "./names.js";

/** The boundary name that covers every junction. */
export const JUNCTIONS = "junctions";
/** A scheme needs two cells on an edge to carry a slope to its ends. */
const LEAST_CELLS = 2;
const MOST_CELLS = 2 ** 22;
const CELLS_ON_MEAN_EDGE = 50;

/** An edge: the nodes that x runs from and to, or those with its length and its number of cells. */
export type GraphEdge = readonly string[] | { from: string; to: string; length?: number; cells?: number };

/** The graph that {@link network} takes. */
export interface Graph {
  /** The position `[x, y]` of every node. Without them, pictures lay the graph out. */
  nodes?: Readonly<Record<string, readonly number[]>>;
  /**
   * The edges by name, or a list of them, which are named e1, e2 and so on. A length that is left out is the distance
   * between the nodes, or 1 if they have no positions.
   */
  edges: Readonly<Record<string, GraphEdge>> | readonly GraphEdge[];
}

/** What {@link network} takes besides the graph. Give one of them; an edge's own `cells` wins. */
export interface NetworkOptions {
  /** The largest width of a cell. Default: a fiftieth of the mean length of an edge. */
  size?: number;
  /** The number of cells on each edge. */
  cells?: number;
}

/** An edge of a network, on which x runs from 0 at `from` to `length` at `to`. */
export interface Edge {
  readonly name: string;
  readonly from: string;
  readonly to: string;
  readonly length: number;
  readonly cells: number;
}

/** A network as plain data. */
export interface NetworkData {
  readonly edges: readonly Edge[];
  readonly positions?: ReadonlyMap<string, readonly number[]>;
}

/** The number of edge ends at each node. */
export function degreesOf(edges: readonly Edge[]): Map<string, number> {
  const degrees = new Map<string, number>();
  for (const node of edges.flatMap(({ from, to }) => [from, to]))
    degrees.set(node, (degrees.get(node) ?? 0) + 1);
  return degrees;
}

/** How a network draws itself. The plotting layer sits above this one, so it puts its function here. */
export const networkDrawing: { draw?: (network: Network) => Displayable } = {};

/** A metric graph whose edges are cut into cells. It shows itself with its names and directions. */
export class Network extends Displayable {
  /** The axis x of the longest edge. */
  readonly axes: readonly Axis[];

  /** @internal */
  constructor(
    /** @internal */
    readonly data: NetworkData,
  ) {
    super();
    const { length: to, cells } = data.edges.reduce((a, b) => (b.length > a.length ? b : a));
    this.axes = [{ name: "x", from: 0, to, cells, spacing: to / cells, periodic: false, curvature: 0 }];
  }

  /** The edges, in the order of a field's values. */
  get edges(): readonly Edge[] {
    return this.data.edges;
  }

  /** The nodes, which boundary conditions can name. */
  get boundaries(): string[] {
    return [...degreesOf(this.edges).keys()];
  }

  /** The counts and the total length in one line. */
  override toString(): string {
    const total = (key: "cells" | "length"): number => this.edges.reduce((sum, edge) => sum + edge[key], 0);
    const counted = (count: number, noun: string): string => `${count} ${noun}${count > 1 ? "s" : ""}`;
    return `network of ${counted(this.edges.length, "edge")} and ${counted(this.boundaries.length, "node")}, ${formatNumber(total("length"))} long, in ${total("cells")} cells`;
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    return { ...(await networkDrawing.draw?.(this)[DISPLAY]({ isDraft })), "text/plain": this.toString() };
  }
}

function readName(what: string, name: unknown): string {
  if (name !== JUNCTIONS && name !== "x" && name !== "t") return partName(what, name);
  throw new InputError(`"${name}" has a meaning of its own on a network, so it cannot name ${what}.`);
}

function readPositions(nodes: Graph["nodes"]): NetworkData["positions"] {
  const positions = entriesOf("nodes", nodes).map(([name, place]): [string, number[]] =>
    Array.isArray(place) && place.length === 2 && place.every(Number.isFinite)
      ? [name, [...place]]
      : refuse(`nodes.${name}`, "a position [x, y]", place),
  );
  return positions.length > 0 ? new Map(positions) : undefined;
}

function readEdge(
  name: string,
  given: GraphEdge,
  positions: NetworkData["positions"],
): Omit<Edge, "cells"> & { cells?: number } {
  const label = `the edge ${readName("an edge", name)}`;
  const edge = Array.isArray(given) && given.length === 2 ? { from: given[0], to: given[1] } : given;
  if (!isPlainObject(edge))
    return refuse(`The edge ${name}`, 'two nodes ["a", "b"], or { from, to, length }', given);
  checkOptions(label, edge, ["from", "to", "length", "cells"]);
  const { length, cells } = edge as { length?: unknown; cells?: unknown };
  const [from, to] = [edge.from, edge.to].map((node) => readName(`a node of ${label}`, node));
  const [start, end] = [from, to].map((node) => {
    if (!positions || positions.has(node)) return positions?.get(node);
    throw new InputError(
      `The node "${node}" of ${label} is not in nodes.${didYouMean(node, positions.keys())} Give a position to every node, or to none.`,
    );
  });
  const distance = start && end ? Math.hypot(end[0] - start[0], end[1] - start[1]) : 1;
  if (length === undefined && distance === 0)
    throw new InputError(
      `Both ends of ${label} are in one place. Give it a length, as in { from, to, length: 1 }.`,
    );
  return {
    name,
    from,
    to,
    length: positiveNumber(`The length of ${label}`, length ?? distance),
    cells: cells === undefined ? undefined : wholeNumber(`The cells of ${label}`, cells, LEAST_CELLS),
  };
}

/**
 * A metric graph, on which a 1D model runs with x along each edge. In text an edge's name is 1 on it, and nodes are
 * boundaries: `all` covers the free ends, and `junctions` the others. Loops and parallel edges are allowed.
 * @example network({ edges: { trunk: ["a", "hub"], up: ["hub", "b"], down: { from: "hub", to: "c", length: 2 } } }, { size: 0.02 })
 */
export function network(graph: Graph, options: NetworkOptions = {}): Network {
  checkOptions("the graph of network()", graph, ["edges", "nodes"]);
  checkOptions("network()", options, ["size", "cells"]);
  if (options.size !== undefined && options.cells !== undefined)
    throw new InputError("size and cells both set the width of the cells. Give network() only one of them.");
  const positions = readPositions(graph.nodes);
  const listed = Array.isArray(graph.edges)
    ? graph.edges.map((edge: GraphEdge, k): [string, GraphEdge] => [`e${k + 1}`, edge])
    : entriesOf("edges", graph.edges as Record<string, GraphEdge>);
  if (listed.length === 0)
    throw new InputError('network() needs edges, such as { edges: [["a", "b"], ["b", "c"]] }.');
  const given = listed.map(([name, edge]) => readEdge(name, edge, positions));
  const meanLength = given.reduce((total, { length }) => total + length, 0) / given.length;
  const size = optional(positiveNumber, "size", options.size) ?? meanLength / CELLS_ON_MEAN_EDGE;
  const each = options.cells === undefined ? undefined : wholeNumber("cells", options.cells, LEAST_CELLS);
  const edges = given.map((edge) =>
    Object.freeze({
      ...edge,
      cells: edge.cells ?? each ?? Math.max(LEAST_CELLS, Math.ceil(edge.length / size - 1e-9)),
    }),
  );
  if (edges.reduce((total, { cells }) => total + cells, 0) > MOST_CELLS)
    throw new InputError(
      `A network can have at most ${MOST_CELLS} cells. Use a larger size, or fewer cells.`,
    );
  const degrees = degreesOf(edges);
  const clash = edges.find(({ name }) => degrees.has(name));
  if (clash) throw new InputError(`"${clash.name}" names both an edge and a node. Rename one of them.`);
  const unused = [...(positions?.keys() ?? [])].filter((node) => !degrees.has(node));
  if (unused.length > 0)
    throw new InputError(`No edge ends at ${listOf(unused)}. Add one, or remove the node.`);
  return new Network({ edges: Object.freeze(edges), positions });
}
