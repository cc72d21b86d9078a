import {
  adamsBashforthMoulton,
  bdf,
  differenceScheme,
  finiteDifference,
  finiteElement,
  finiteVolume,
  rk4,
  thetaMethod,
} from "pdebook";
import { expect, it } from "vitest";
import { bundleOf } from "../../../dist/kernel/server/outputs.js";

const latexOf = async (scheme) =>
  (await bundleOf(scheme))["text/latex"]
    .replace(/\\tfrac\{(\d+)\}\{(\d+)\}/g, "$1/$2")
    .replace(/\{\\Large(\\\w+)\}/g, "$1");
const RICHTMYER = [
  "u[n+1/2, j+1/2] = (u[n, j] + u[n, j+1])/2",
  "u[n+1, j] = u[n, j] - dt*(u[n+1/2, j+1/2] - u[n+1/2, j-1/2])",
];

it.each([
  [finiteDifference({ order: 4 }), "u_{xx} & -1/12 & 4/3 & -5/2 & 4/3 & -1/12"],
  [finiteDifference({ drift: "upwind" }), "u_x & -1 & 1 & 0"],
  [finiteElement(), "u_t & 1/6 & 2/3 & 1/6"],
  [finiteVolume(), "where the data are steep"],
  [finiteVolume({ limiter: "vanLeer" }), "change with the data"],
  [rk4({ dt: 1 }), "1 & 0 & 0 & 1 &  \\\\ \\hline  & 1/6 & 1/3 & 1/3 & 1/6"],
  [thetaMethod({ theta: 0.75 }), "3/4F(u^{n+1}) + 1/4F(u^{n})"],
  [bdf({ dt: 1 }), "3/2u^{n+1} - 2u^{n} + 1/2u^{n-1}"],
  [adamsBashforthMoulton({ order: 3 }), "5/12F(u^*) + 2/3F^{n} - 1/12F^{n-1}"],
  [
    differenceScheme(RICHTMYER, { dt: 1 }),
    "n+1 &  & \\circ &  \\\\ n & \\bullet & \\bullet & \\bullet \\\\ \\hline  & j-1 & j & j+1",
  ],
  [differenceScheme("u[n+1, j] = dt*u[n, j-1]", { dt: 1 }), "{u}^{n + 1}_{j} = \\Delta t\\,{u}^{n}_{j - 1}"],
])("typesets $description", async (scheme, part) => expect(await latexOf(scheme)).toContain(part));

it("leaves other objects as text", async () => {
  expect(await bundleOf({ kind: "time", method: "mine" })).toEqual({
    "text/plain": "{ kind: 'time', method: 'mine' }",
  });
});
