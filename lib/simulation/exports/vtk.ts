// Snapshots in VTK's XML formats, with every number in binary.
import { deflateSync } from "node:zlib";
import { InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import type { Points } from "../../space/discretization.js";
import { TensorPoints } from "../../space/tensor-points.js";
import type { Field } from "../field.js";
import { bytesOf, unmasked } from "./npy.js";
import { type Quantity, quantitiesOf, slotOf } from "./quantities.js";
import { type Geometry, geometryOf, latticeOf, type Placement } from "./vtk-geometry.js";

const BLOCK_BYTES = 2 ** 20;
/** A multiple of three, so that the pieces of base64 join up. */
const TEXT_BYTES = 3 * 2 ** 20;

/** Text for an attribute. XML has no way to write most control characters. */
export function escapeXml(text: string): string {
  return text.replace(/\p{Cc}/gu, " ").replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

function* dataArray(
  name: string,
  values: Float64Array | Int32Array | Uint8Array,
  more = "",
): Generator<string> {
  const bytes = bytesOf(values);
  const blocks = Array.from({ length: Math.ceil(bytes.length / BLOCK_BYTES) }, (_, k) =>
    deflateSync(bytes.subarray(k * BLOCK_BYTES, (k + 1) * BLOCK_BYTES), { level: 1 }),
  );
  const sizes = [
    blocks.length,
    BLOCK_BYTES,
    bytes.length % BLOCK_BYTES,
    ...blocks.map(({ length }) => length),
  ];
  const type = { 8: "Float64", 4: "Int32" }[values.BYTES_PER_ELEMENT] ?? "UInt8";
  yield `<DataArray type="${type}" Name="${escapeXml(name)}" format="binary"${more}>`;
  yield Buffer.from(Uint32Array.from(sizes).buffer).toString("base64");
  const packed = Buffer.concat(blocks);
  for (let at = 0; at < packed.length; at += TEXT_BYTES) yield packed.toString("base64", at, at + TEXT_BYTES);
  yield "</DataArray>\n";
}

/** Vectors get three components and tensors nine, with zero in directions that the mesh lacks. */
function quantityArray(
  quantity: Quantity,
  axes: readonly Axis[],
  { valuesOf }: Placement,
): Generator<string> {
  const { name, rank, directions } = quantity;
  const parts = [...quantity.parts.values()].map(valuesOf);
  if (rank === 0) return dataArray(name, parts[0]);
  const [width, own] = [3 ** rank, directions.map((direction) => slotOf(direction, axes))];
  const slots = rank === 1 ? own : own.flatMap((row) => own.map((column) => 3 * row + column));
  const values = new Float64Array(width * parts[0].length);
  parts.forEach((part, k) => part.forEach((value, at) => (values[width * at + slots[k]] = value)));
  return dataArray(name, values, ` NumberOfComponents="${width}"`);
}

function* valueArrays(fields: readonly Field[], placement: Placement): Generator<string> {
  const quantities = quantitiesOf(fields);
  const shown = ["Scalars", "Vectors", "Tensors"].map((kind, rank) => {
    const first = quantities.find((quantity) => quantity.rank === rank);
    return first ? ` ${kind}="${escapeXml(first.name)}"` : "";
  });
  yield `<${placement.isPerCell ? "CellData" : "PointData"}${shown.join("")}>\n`;
  for (const quantity of quantities) yield* quantityArray(quantity, fields[0].mesh.axes, placement);
  if (!placement.isPerCell) yield "</PointData>\n<CellData>\n";
  for (const [name, values] of placement.labels ?? []) yield* dataArray(name, values);
  yield "</CellData>\n";
}

function* opening(type: string, attributes: string, t: number): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield `<VTKFile type="${type}" version="1.0" byte_order="LittleEndian" header_type="UInt32" compressor="vtkZLibDataCompressor">\n`;
  yield `<${type}${attributes}>\n<FieldData>\n`;
  yield* dataArray("TimeValue", Float64Array.of(t), ' NumberOfTuples="1"');
  yield "</FieldData>\n";
}

function* meshArrays({ positions, cells, nodesPerCell, type }: Geometry): Generator<string> {
  const count = cells.length / nodesPerCell;
  yield `<Piece NumberOfPoints="${positions.length / 3}" NumberOfCells="${count}">\n<Points>\n`;
  yield* dataArray("Points", positions, ' NumberOfComponents="3"');
  yield "</Points>\n<Cells>\n";
  yield* dataArray("connectivity", cells);
  yield* dataArray(
    "offsets",
    new Int32Array(count).map((_, cell) => nodesPerCell * (cell + 1)),
  );
  yield* dataArray("types", new Uint8Array(count).fill(type));
  yield "</Cells>\n";
}

/** What turns the snapshots of one moment into the text of a file. */
export type VtkWriter = (fields: readonly Field[]) => Generator<string>;

/** A writer of `.vtu` files. It encodes the mesh again only when that has changed. */
export function vtuWriter(): VtkWriter {
  let last: { points: Points; geometry: Geometry; text: string[] } | undefined;
  return function* (fields) {
    const [{ mesh, t, components }] = fields;
    const [{ points }] = components;
    if (last?.points !== points) {
      const geometry = geometryOf(mesh, points);
      last = { points, geometry, text: [...meshArrays(geometry)] };
    }
    yield* opening("UnstructuredGrid", "", t);
    yield* last.text;
    yield* valueArrays(fields, last.geometry);
    yield "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  };
}

const stepOf = (line: Float64Array): number => (line[line.length - 1] - line[0]) / (line.length - 1);

const isEven = (line: Float64Array): boolean =>
  line.every((x, k) => Math.abs(x - line[0] - k * stepOf(line)) <= 1e-6 * stepOf(line));

/** The text of a `.vti` file, which has no list of points or cells. */
export function* vtiPieces(fields: readonly Field[]): Generator<string> {
  const [{ points }] = fields[0].components;
  const whole = points.lattice ?? points;
  const lattice = whole instanceof TensorPoints ? latticeOf(whole) : undefined;
  if (!lattice?.lines.every(isEven))
    throw new InputError(
      "A .vti file needs the evenly spaced points of a grid, which this scheme lacks. Use .vtu.",
    );
  const [extent, origin, spacing] = [["0 0", "0 0", "0 0"], [0, 0, 0], [1, 1, 1]]; // prettier-ignore
  lattice.lines.forEach((line, axis) => {
    const slot = slotOf(points.axes[axis].name, points.axes);
    [extent[slot], origin[slot], spacing[slot]] = [`0 ${line.length - 1}`, line[0], stepOf(line)];
  });
  const box = ` WholeExtent="${extent.join(" ")}" Origin="${origin.join(" ")}" Spacing="${spacing.join(" ")}"`;
  yield* opening("ImageData", box, fields[0].t);
  yield `<Piece Extent="${extent.join(" ")}">\n`;
  yield* valueArrays(fields, {
    ...lattice,
    valuesOf: (samples) => unmasked(points, lattice.valuesOf(samples)),
  });
  yield "</Piece>\n</ImageData>\n</VTKFile>\n";
}
