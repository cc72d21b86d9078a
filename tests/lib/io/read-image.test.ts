import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readImage } from "pdebook";
import { describe, expect, it } from "vitest";
import { bytesOf, COMPRESSORS, npy, png, tiff } from "../../support/image-files";
import { scratchFolder } from "../../support/process";

const folder = scratchFolder();
let serial = 0;

function read(bytes, options?) {
  const path = join(folder, `file${serial++}`);
  writeFileSync(path, bytes);
  return readImage(path, options);
}

function readFolder(files) {
  const path = join(folder, `slices${serial++}`);
  mkdirSync(path);
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(path, name), bytes);
  return readImage(path);
}

const valuesOf = async (bytes) => [...(await read(bytes)).values];
const page = (tags, ...blocks) => ({
  tags: { 256: 2, 257: 1, 258: 8, ...tags },
  blocks: blocks.map((block) => Buffer.from(block)),
});
const dot = (value) => png(1, 1, [[value]]);

describe("PNG", () => {
  it("is upright, with the size of its voxels", async () => {
    const image = await read(png(3, 2, [[1, 2, 3], [4, 5, 6]]), { voxel: [0.5, 2] }); // prettier-ignore
    expect(image.box).toEqual({ x: [0, 1.5], y: [0, 4] });
    expect([image.at(0, 4), image.at(1.5, 4), image.at(0, 0)]).toEqual([1, 3, 4]);
  });

  it.each([
    ["16 bits", [258, 65535], { depth: 16 }, [258, 65535]],
    ["1 bit", [0, 1], { depth: 1 }, [0, 1]],
    ["colour", [255, 0, 0, 7, 7, 7], { type: 2 }, [76, 7]],
    ["grey with alpha", [0, 0, 10, 255], { type: 4 }, [255, 10]],
    ["colour with alpha", [0, 0, 0, 51, 0, 255, 0, 255], { type: 6 }, [204, 150]],
    ["a transparent grey", [3, 4], { chunks: { tRNS: [0, 3] } }, [255, 4]],
    [
      "a palette",
      [1, 0],
      { depth: 2, type: 3, chunks: { PLTE: [0, 0, 0, 0, 0, 255], tRNS: [0] } },
      [29, 255],
    ],
  ])("reads %s", async (_, row, options, expected) => {
    expect(await valuesOf(png(2, 1, [row], options))).toEqual(expected);
  });

  it("reads interlaced rows", async () => {
    expect(await valuesOf(png(2, 2, [[1], [2], [3, 4]], { interlace: 1 }))).toEqual([3, 4, 1, 2]);
  });
});

const NUMBERS = { u1: 200, i1: -100, u2: 60000, i2: -1000, u4: 4e9, i4: -2e9, f4: -0.375, f8: 0.1 };

describe("TIFF", () => {
  it.each(Object.entries(NUMBERS))(
    "reads stacks of %s in either byte order, however compressed",
    async (type, value) => {
      for (const isBig of [false, true])
        for (const [compression, compress] of Object.entries(COMPRESSORS)) {
          const tags = { 257: 3, 258: 8 * type[1], 259: +compression, 278: 2, 339: " uif".indexOf(type[0]) };
          const strips = (k) => [[value, k, 2, 3], [4, 4]].map((strip) => compress(bytesOf(strip, type, isBig))); // prettier-ignore
          const image = await read(tiff([page(tags, ...strips(0)), page(tags, ...strips(1))], isBig));
          expect(image.cells).toEqual([2, 3, 2]);
          expect([...image.values]).toEqual([4, 4, 2, 3, value, 0, 4, 4, 2, 3, value, 1]);
        }
    },
  );

  it.each([
    ["white as zero", page({ 262: 0 }, [0, 55]), [255, 200]],
    ["single bits", page({ 258: 1 }, [0x40]), [0, 1]],
    ["planes of colour", page({ 262: 2, 277: 3, 284: 2 }, [255, 7], [0, 7], [0, 7]), [76, 7]],
    ["a palette", page({ 258: 1, 262: 3, 320: [65535, 0, 0, 0, 0, 65535] }, [0x40]), [76, 29]],
    ["tiles with a predictor", page({ 256: 3, 317: 2, 322: 2, 323: 1 }, [5, 255], [9, 0]), [5, 4, 9]],
    ["floats with a predictor", page({ 258: 32, 317: 3, 339: 3 }, [0x3f, 1, 0x40, 0x80, 0, 0, 0, 0]), [1, 2]],
  ])("reads %s", async (_, content, expected) => {
    expect(await valuesOf(tiff([content]))).toEqual(expected);
  });

  it("passes over a thumbnail", async () => {
    expect(await valuesOf(tiff([page({}, [1, 2]), page({ 254: 1, 256: 1 }, [9])]))).toEqual([1, 2]);
  });
});

describe("NPY", () => {
  it.each(Object.entries({ ...NUMBERS, b1: 1, i8: -(2 ** 40), u8: 2 ** 40 }))(
    "reads %s",
    async (type, value) => {
      for (const order of "<>") {
        const data = bytesOf([value, 0, 0, 1], type, order === ">");
        expect(await valuesOf(npy(order + type, [2, 2], data))).toEqual([0, 1, value, 0]);
      }
    },
  );

  it("reads half precision", async () => {
    expect(await valuesOf(npy(">f2", [1, 2], Buffer.of(0x3c, 0, 0xc1, 0)))).toEqual([1, -2.5]);
  });

  it("reads Fortran's order as the same array", async () => {
    const inC = Array.from({ length: 24 }, (_, at) => at);
    const inFortran = inC.map((at) => 12 * (at % 2) + 4 * ((at >> 1) % 3) + Math.floor(at / 6));
    const image = await read(npy("<i2", [2, 3, 4], bytesOf(inFortran, "i2"), true));
    expect(image.cells).toEqual([4, 3, 2]);
    expect([...image.values]).toEqual(await valuesOf(npy("<i2", [2, 3, 4], bytesOf(inC, "i2"))));
  });
});

describe("a folder", () => {
  it("is read in natural order, without hidden files and notes", async () => {
    const files = {
      "s10.png": dot(10),
      "s9.png": dot(9),
      "s11.PNG": dot(11),
      "._s9.png": "",
      "notes.txt": "",
    };
    expect([...(await readFolder(files)).values]).toEqual([9, 10, 11]);
  });

  it.each([
    [{}, /holds no .png/],
    [{ "1.png": dot(1), "2.png": png(2, 1, [[1, 2]]) }, /2.png has 2 × 1 pixels .* 1.png has 1 × 1/],
    [{ "1.png": dot(1), "2.png": png(1, 1, [[1]], { depth: 16 }) }, /16-bit .* 8-bit/],
    [{ "1.png": dot(1), "2.png": dot(1), "4.png": dot(1) }, /a slice is missing/],
    [{ "1.png": dot(1), "preview.png": dot(1) }, /preview.png are not of one series/],
  ])("is refused if its slices do not make a stack (%#)", async (files, message) => {
    await expect(readFolder(files)).rejects.toThrow(message);
  });
});

describe("bad files", () => {
  const stack = tiff([page({}, [1, 2]), page({}, [3, 4])]);
  const circular = Buffer.concat([stack.subarray(0, -4), stack.subarray(4, 8)]);
  const channels = { 270: "ImageJ=1.54\nimages=2\nchannels=2\n" };

  it.each([
    ["another format", "GIF89a", /not a PNG, TIFF or NPY/],
    ["a huge PNG", png(1e5, 1e5, []), /100000 × 100000 voxels is too large/],
    ["a huge TIFF", tiff([page({ 256: 1e5, 257: 1e5 }, [0])]), /too large/],
    ["a huge array", npy("<f8", [2000, 2000, 2000], Buffer.of()), /too large/],
    ["an empty array", npy("<f8", [0, 2], Buffer.of()), /is empty/],
    ["a short last row", png(2, 2, [[1, 2], [3]]), /cut short/],
    ["interlaced bits", png(1, 1, [[1]], { depth: 1, interlace: 1 }), /without interlacing/],
    ["a missing strip", tiff([page({ 257: 2, 278: 1 }, [1, 2])]), /cut short/],
    ["pages in a circle", circular, /damaged/],
    ["mixed pages", tiff([page({}, [1, 2]), page({ 256: 1 }, [1])]), /page 2 has 1 × 1/],
    ["channels as pages", tiff([page(channels, [1, 2]), page({}, [1, 2])]), /several channels/],
    ["JPEG in a TIFF", tiff([page({ 259: 7 }, [1, 2])]), /compression 7/],
    ["complex numbers", npy("<c8", [1, 1], Buffer.alloc(8)), /dtype is '<c8'/],
    ["one axis", npy("|u1", [2], Buffer.alloc(2)), /two or three axes/],
    ["an array of colours", npy("|u1", [8, 8, 3], Buffer.alloc(192)), /could be colours/],
    ["NaN", npy("<f4", [1, 2], bytesOf([0, NaN], "f4")), /NaN in row 0, column 1/],
  ])("refuses %s by name", async (_, bytes, message) => {
    const error = await read(bytes).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: "InputError", message: expect.stringMatching(message) });
    expect(error.message).toContain(folder);
  });

  it("refuses a file that is cut anywhere", async () => {
    for (const bytes of [dot(1), stack, npy("<i2", [1, 2], Buffer.alloc(4))])
      for (let length = 0; length < bytes.length; length++)
        await expect(read(bytes.subarray(0, length))).rejects.toMatchObject({ name: "InputError" });
  });

  it("refuses a missing file and a wrong voxel", async () => {
    await expect(readImage(join(folder, "none.png"))).rejects.toThrow(/no such file/);
    await expect(read(dot(1), { voxel: [1, 1, 1] })).rejects.toThrow(/each of the image's 2 axes/);
  });
});
