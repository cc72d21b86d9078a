import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { fit, grid, pde, readArray, readTable, tabulate } from "#lib/index";
import { bytesOf, npy } from "../../support/image-files";
import { scratchFolder } from "../../support/process";
import { hasMeshio, python } from "../../support/python";

const folder = scratchFolder();

function written(content) {
  writeFileSync(join(folder, "data.csv"), content);
  return join(folder, "data.csv");
}

const rowsOf = async (content, options) => (await readTable(written(content), options)).rows;

const CLEAN = "t,site,u\n0,north,1.5\n0.5,south,-1234.125\n2,east,0.003\n";
const ROWS = [
  { t: 0, site: "north", u: 1.5 },
  { t: 0.5, site: "south", u: -1234.125 },
  { t: 2, site: "east", u: 0.003 },
];
const GERMAN = CLEAN.replaceAll(",", ";").replaceAll(".", ",");
const underHeader = (row) => CLEAN.replace("\n", `\n${row}\n`);

describe("readTable", () => {
  it.each(
    Object.entries({
      "a clean file": CLEAN,
      "a BOM": `\ufeff${CLEAN}`,
      "UTF-16 with tabs": Buffer.from(
        `\ufeff${CLEAN.replaceAll(",", "\t").replaceAll("\n", "\r\n")}`,
        "utf16le",
      ),
      "big-endian UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
      "UTF-16 with no BOM": Buffer.from(GERMAN, "utf16le"),
      "old Mac line ends": CLEAN.replaceAll("\n", "\r").trim(),
      "decimal commas": GERMAN,
      "points between thousands": GERMAN.replace("1234", "1.234"),
      "spaces between thousands": GERMAN.replace("1234", "1\u202f234"),
      "quoted commas between thousands": CLEAN.replace("-1234.125", '"-1,234.125"'),
      "quoted decimal commas": GERMAN.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ","),
      "aligned columns": CLEAN.replace(/^|,/gm, "   "),
      "spaces and decimal commas": GERMAN.replaceAll(";", " "),
      "Excel's hint": `sep=;\n${GERMAN}`,
      "a title with commas": `Run 3, heated, second try\n\n${GERMAN}`,
      "a padded title": `Decay,,\n,,\n${CLEAN},,\n,,\n`,
      "details of the export": `Rate,100\nDate,2024-01-02\nOperator,A\n${CLEAN}`,
      "a row of groups": `When,,What\n${CLEAN}`,
      comments: `# made by hand\n# ${CLEAN.replace("\n2", "\n# pause\n2")}`,
      "a marked header over spaces": `% Model: a.mph\n% ${CLEAN.replaceAll(",", " ")}`,
      units: underHeader("s,,mol/m^3"),
      "units in brackets": underHeader("[days],[-],(furlongs)"),
      "dashes for units": underHeader("-,,-"),
      "empty rows": `\n${underHeader("  \n,,")}\n\n`,
      "empty columns around": CLEAN.replace(/.+/g, ",$&,"),
      "a minus sign and Fortran's exponent": CLEAN.replace("-", "−").replace("0.003", "3.0D-03"),
      "padding with NUL": CLEAN.replace("north", "north\0\0"),
      "a code fence": `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    }),
  )("reads %s", async (_, content) => expect(await rowsOf(content)).toEqual(ROWS));

  it.each([
    [
      "t;u\n1;1,234\n",
      /Line 2 has "1,234", which could be 1234 or 1\.234/,
      { decimal: "," },
      { t: 1, u: 1.234 },
    ],
    ["t;u\n1;1.234\n", /could be 1\.234 or 1234/, { decimal: "," }, { t: 1, u: 1234 }],
    ["t;u\n0,5;1.234\n", /could be 1\.234 or 1234/, { decimal: "," }, { t: 0.5, u: 1234 }],
    ["u\n1,5\n2,5\n", /one column with decimal commas or two/, { decimal: "," }, { u: 1.5 }],
    ["1,2\n3,4\n", /no header/, { columns: ["t", "u"] }, { t: 1, u: 2 }],
    ["t,u\nfortnights,apples\n1,2\n", /could each be the header/, { header: 1 }, { t: 1, u: 2 }],
    ["t,0.1,0.2\n1,2,3\n4,5,6\n", /header: 1/, { header: 1 }, { t: 1, 0.1: 2, 0.2: 3 }],
    ["id,u\n007,1\n8b,2\n", /Line 3 has "8b" in the column "id"/, { text: "id" }, { id: "007", u: 1 }],
    ["t,u,n\n1,2,#REF!\n2,3,4\n", /#REF!/, { columns: { s: "t", u: "u" } }, { s: 1, u: 2 }],
    [
      Buffer.from("t,°C\n1,2\n", "latin1"),
      /line 1: this is not UTF-8/,
      { encoding: "windows-1252" },
      { t: 1, "°C": 2 },
    ],
  ])("asks what %j means", async (content, message, options, first) => {
    await expect(rowsOf(content)).rejects.toThrow(message);
    expect((await rowsOf(content, options))[0]).toEqual(first);
  });

  it.each([
    ["", /data\.csv: The file is empty/],
    ["t;u\n1;0.5\n2;0,5\n", /Line 2 has a decimal point.*line 3 has a decimal comma/],
    [CLEAN.replace("0,north", "about 0,north"), /Line 2 has "about 0"/],
    [CLEAN.replace("-1234.125", "-1,234.125"), /Line 3.*has 4 cells, but line 1 has 3.*quotes/],
    [CLEAN.slice(0, -7), /Line 4.*cut short/],
    [CLEAN + CLEAN, /Line 5 has "t"/],
    [`${CLEAN}Mean,,3\n`, /Line 5 has "Mean"/],
    [CLEAN.replace("south", '"south'), /Line 3 opens a quote/],
    ["u,u\n1,2\n", /same name/],
    ["u\nabout 3\n1\n2\n", /could each be the header/],
    ["site,u\nnorth,failed\nsouth,1\neast,2\n", /Line 2 has "failed"/, { header: 1 }],
    ["PK\x03\x04", /workbook/],
    [CLEAN, /no column "Site"\. Did you mean "site"/, { columns: ["Site"] }],
    [CLEAN, /no number if the decimal mark is ","/, { decimal: ",", separator: "," }],
    [CLEAN, /encoding must be/, { encoding: "klingon" }],
  ])("names what is wrong with %j", (content, message, options) =>
    expect(rowsOf(content, options)).rejects.toThrow(message),
  );

  it("keeps gaps, booleans, dates and an index without a name", async () => {
    expect(await rowsOf(",u,ok,day\n0,n/a,TRUE,2024-01-02\n1,,false,2024-01-03\n2,nan,,\n3,1,,\n")).toEqual([
      { "column 1": 0, u: null, ok: true, day: "2024-01-02" },
      { "column 1": 1, u: null, ok: false, day: "2024-01-03" },
      { "column 1": 2, u: NaN, ok: null, day: null },
      { "column 1": 3, u: 1, ok: null, day: null },
    ]);
    expect(await rowsOf("site,u\nnorth,n/a\nrun 12345,1\n")).toEqual([{ site: "north", u: null }, { site: "run 12345", u: 1 }]); // prettier-ignore
  });

  it("reads NPY with named columns, or with names given", async () => {
    await tabulate(ROWS).save(join(folder, "table.npy"));
    expect((await readTable(join(folder, "table.npy"))).rows).toEqual(ROWS);
    const plain = npy("<f8", [2, 2], bytesOf([1, 2, 3, 4], "f8"));
    await expect(rowsOf(plain)).rejects.toThrow(/no names/);
    expect(await rowsOf(plain, { columns: ["t", "u"] })).toEqual([{ t: 1, u: 2 }, { t: 3, u: 4 }]); // prettier-ignore
  });

  it("gives fit its measurements, which must call the time t", async () => {
    const rows = [1, 2, 3].map((t) => `${t};${Math.exp(-0.7 * t)}`.replace(".", ","));
    const path = written(`Decay\n\nTime (s);Signal\n${rows.join("\n")}`);
    const model = pde({ equations: "dt(u) = -k*u", parameters: { k: 1 }, initial: { u: 1 } });
    const fitted = (data) =>
      fit(grid({ x: [0, 1] }, { cells: 4 }), model, {
        parameters: { k: 1 },
        data,
        measure: { Signal: "mean(u)" },
      });
    await expect(fitted(await readTable(path))).rejects.toThrow(/"Time \(s\)" but none named "t"/);
    const found = await fitted(await readTable(path, { columns: { t: "Time (s)", Signal: "Signal" } }));
    expect(found.parameters.k).toBeCloseTo(0.7, 3);
  });
});

describe("readArray", () => {
  it("reads a block of numbers, and one row or column as a list", async () => {
    expect(await readArray(written("Heights\n\n1,5;2;3\n4;NaN;6\n"))).toEqual([[1.5, 2, 3], [4, NaN, 6]]); // prettier-ignore
    for (const content of ["1,2,3", "u\n1\n2\n3\n"])
      expect(await readArray(written(content))).toEqual([1, 2, 3]);
  });

  it.each([
    [",0,1\n0,5,6\n1,7,8\n", /Line 1 has nothing in column 1.*no labels/],
    ["1,,2\n3,,4\n", /nothing in column 2/],
    ["1\n1,2,3,4\n1,2,3,4\n1,2,3,4\n", /Line 2.*has 4 cells, but line 1 has 1/],
    ["u\n1,5\n2,5\n", /one column with decimal commas or two/],
    ["about 1\n2\n3\n", /a name or a number/],
    [CLEAN, /readTable/],
    [npy("<c16", [1], Buffer.alloc(16)), /imaginary part apart/],
    [npy("<f8", [4], Buffer.alloc(16)), /cut short/],
    [npy("<f8", [], Buffer.alloc(8)), /at least one axis/],
  ])("names what is wrong with case %#", (content, message) =>
    expect(readArray(written(content))).rejects.toThrow(message),
  );
});

it.skipIf(!hasMeshio)("reads what numpy writes", async () => {
  const block = await python(
    `
result = np.arange(48).reshape(2, 3, 4, 2)
np.save("c.npy", result)
np.save("fortran.npy", np.asfortranarray(result).astype(">f4"))
np.savetxt("plain.txt", result[0, :, :, 0])
np.savetxt("named.txt", [[1, 2], [3, 4]], header="t u")
np.save("records.npy", np.array([(1, 2.5, "é", b"a")], np.dtype([("shape", "i2"), ("𝛼", ">f8"), ("it's", "U3"), ("s", "S2")], align=True)))`,
    folder,
  );
  for (const name of ["c.npy", "fortran.npy"]) expect(await readArray(join(folder, name))).toEqual(block);
  expect(await readArray(join(folder, "plain.txt"))).toEqual(
    block[0].map((row) => row.map(([first]) => first)),
  );
  expect((await readTable(join(folder, "named.txt"))).column("u")).toEqual([2, 4]);
  expect((await readTable(join(folder, "records.npy"))).rows).toEqual([
    { shape: 1, "𝛼": 2.5, "it's": "é", s: "a" },
  ]);
});
