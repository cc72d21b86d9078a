// The sections of a Gmsh file, in versions 2.2 and 4.1, as text or binary.
import { quote } from "../common/errors.js";
import type { Cursor } from "./cursor.js";
import { ELEMENT_KINDS, type ElementKind } from "./gmsh-elements.js";

export interface Element {
  /** Its number in the file. */
  readonly tag: number;
  readonly kind: ElementKind;
  /** Positions in the list of nodes. */
  readonly nodes: readonly number[];
  /** The numbers of its physical groups. */
  readonly groups: readonly number[];
}

/** What a mesh is made from. */
export class GmshFile {
  /** x, y and z of each node in turn. */
  readonly coordinates: number[] = [];
  readonly elements: Element[] = [];
  /** By dimension, the names of physical groups by number. */
  readonly names = [0, 1, 2, 3].map(() => new Map<number, string>());
  /** By dimension, the physical groups of each entity. */
  private readonly entities = [0, 1, 2, 3].map(() => new Map<number, number[]>());
  private readonly nodePositions = new Map<number, number>();
  private isOld = false;

  constructor(private readonly cursor: Cursor) {
    const readers = new Map(
      Object.entries({
        MeshFormat: () => this.readFormat(),
        PhysicalNames: () => this.readNames(),
        Entities: () => this.readEntities(false),
        PartitionedEntities: () => this.readEntities(true),
        Nodes: () => (this.isOld ? this.readOldNodes(false) : this.readNodes()),
        ParametricNodes: () => this.readOldNodes(true),
        Elements: () => (this.isOld ? this.readOldElements() : this.readElements()),
      }),
    );
    let hasFormat = false;
    do {
      const word: string = cursor.hasMore() || hasFormat ? cursor.word() : "";
      const name = word.slice(1);
      hasFormat ||= word === "$MeshFormat";
      if (!hasFormat && word !== "$Comments")
        cursor.refuse(
          "this is not a Gmsh mesh, which starts with $MeshFormat. Make one with gmsh -2 or gmsh -3.",
        );
      if (!word.startsWith("$"))
        cursor.refuse(`expected a section such as $Nodes, but found ${quote(word)}.`);
      cursor.section = word;
      cursor.restOfLine();
      cursor.isBinary = cursor.hasBinary;
      (readers.get(name) ?? (() => cursor.skipTo(`$End${name}`)))();
      cursor.expect(`$End${name}`);
    } while (cursor.hasMore());
    if (this.elements.length === 0)
      cursor.refuse("the file ends with no elements. It is cut short, or was saved before meshing.");
  }

  private readFormat(): void {
    const { cursor } = this;
    cursor.isBinary = false;
    const [version, isBinary, sizeBytes] = [cursor.real(), cursor.integer(), cursor.integer()];
    this.isOld = Math.floor(version) === 2;
    if (!this.isOld && version !== 4.1)
      cursor.refuse(
        `version ${version} of the format is not read. Save the mesh with gmsh -format msh41 or msh22.`,
      );
    cursor.endRecord();
    if (!isBinary) return;
    cursor.hasBinary = cursor.isBinary = true;
    const one = cursor.integer();
    if ((one !== 1 && one !== 2 ** 24) || (sizeBytes !== 8 && (this.isOld || sizeBytes !== 4)))
      cursor.refuse("the binary header is damaged. Save the mesh again.");
    [cursor.isLittleEndian, cursor.sizeBytes] = [one === 1, sizeBytes];
  }

  /** A count that is a line of text even in a binary file. */
  private countLine(): number {
    const { cursor } = this;
    cursor.isBinary = false;
    const count = cursor.size();
    cursor.endRecord();
    cursor.isBinary = cursor.hasBinary;
    return count;
  }

  private dimension(): number {
    const dimension = this.cursor.integer();
    return dimension >= 0 && dimension <= 3 ? dimension : this.cursor.refuse(`${dimension} is no dimension.`);
  }

  private integers(): number[] {
    return this.cursor.list(this.cursor.size(), () => this.cursor.integer());
  }

  private readNames(): void {
    const { cursor } = this;
    const count = this.countLine();
    cursor.isBinary = false;
    for (let k = 0; k < count; k++)
      this.names[this.dimension()].set(Math.abs(cursor.integer()), cursor.restOfLine().replace(/^"|"$/g, ""));
  }

  private readEntities(isPartitioned: boolean): void {
    const { cursor } = this;
    if (isPartitioned) {
      cursor.size();
      cursor.list(2 * cursor.size(), () => cursor.integer());
    }
    cursor
      .list(4, () => cursor.size())
      .forEach((count, dimension) => {
        for (let k = 0; k < count; k++) {
          const tag = cursor.integer();
          // The border between two partitions carries the groups of what it cuts through.
          const isBorder =
            isPartitioned && [this.dimension(), cursor.integer(), this.integers()][0] !== dimension;
          cursor.list(dimension === 0 ? 3 : 6, () => cursor.real());
          const groups = this.integers().map(Math.abs);
          this.entities[dimension].set(tag, isBorder ? [] : groups);
          if (dimension > 0) this.integers();
        }
      });
  }

  private addNode(tag: number): void {
    const { cursor, coordinates, nodePositions } = this;
    if (nodePositions.has(tag)) cursor.refuse(`node ${tag} is listed twice.`);
    nodePositions.set(tag, coordinates.length / 3);
    for (let axis = 0; axis < 3; axis++) {
      const x = cursor.real();
      coordinates.push(Number.isFinite(x) ? x : cursor.refuse(`node ${tag} has the coordinate ${x}.`));
    }
  }

  private readOldNodes(isParametric: boolean): void {
    const { cursor } = this;
    for (let left = this.countLine(); left > 0; left--) {
      this.addNode(cursor.integer());
      if (isParametric) cursor.list([this.dimension(), cursor.integer()][0] % 3, () => cursor.real());
      cursor.endRecord();
    }
  }

  /** Reads the blocks of nodes or elements of version 4.1. The variant is a type of element, or says whether nodes have parameters. */
  private readBlocks(
    readBlock: (dimension: number, entity: number, variant: number, count: number) => void,
  ): void {
    const { cursor } = this;
    const [blocks, total] = cursor.list(4, () => cursor.size());
    let found = 0;
    for (let block = 0; block < blocks; block++) {
      const [dimension, entity, variant, count] = [
        this.dimension(),
        cursor.integer(),
        cursor.integer(),
        cursor.size(),
      ];
      readBlock(dimension, entity, variant, count);
      found += count;
    }
    if (found !== total)
      cursor.refuse(`${cursor.section} holds ${found} entries, but says that it has ${total}.`);
  }

  private readNodes(): void {
    const { cursor } = this;
    this.readBlocks((dimension, _, isParametric, count) => {
      for (const tag of cursor.list(count, () => cursor.size())) {
        this.addNode(tag);
        if (isParametric) cursor.list(dimension, () => cursor.real());
        cursor.endRecord();
      }
    });
  }

  private kindOf(type: number): ElementKind {
    const advice = "Only elements of first and second order are read: save the mesh with gmsh -order 2.";
    return ELEMENT_KINDS.get(type) ?? this.cursor.refuse(`elements of type ${type} are unknown. ${advice}`);
  }

  private addElement(tag: number, kind: ElementKind, groups: readonly number[]): void {
    const { cursor } = this;
    const nodes = cursor.list(kind.nodes, () => {
      const node = this.isOld ? cursor.integer() : cursor.size();
      return (
        this.nodePositions.get(node) ??
        cursor.refuse(`element ${tag} uses node ${node}, which is not listed.`)
      );
    });
    cursor.endRecord();
    this.elements.push({ tag, kind, nodes, groups });
  }

  private readOldElements(): void {
    const { cursor } = this;
    const add = (tag: number, kind: ElementKind, tagCount: number): void => {
      const [group] = cursor.list(tagCount, () => cursor.integer());
      this.addElement(tag, kind, group ? [Math.abs(group)] : []);
    };
    for (let left = this.countLine(); left > 0;) {
      if (cursor.isBinary) {
        const [kind, count, tagCount] = [this.kindOf(cursor.integer()), cursor.integer(), cursor.integer()];
        if (count < 0 || count > left)
          cursor.refuse(`a block of ${count} elements does not fit the count of $Elements.`);
        for (let k = 0; k < count; k++, left--) add(cursor.integer(), kind, tagCount);
      } else {
        add(cursor.integer(), this.kindOf(cursor.integer()), cursor.size());
        left--;
      }
    }
  }

  private readElements(): void {
    this.readBlocks((dimension, entity, type, count) => {
      const [kind, groups] = [this.kindOf(type), this.entities[dimension].get(entity) ?? []];
      for (let k = 0; k < count; k++) this.addElement(this.cursor.size(), kind, groups);
    });
  }
}
