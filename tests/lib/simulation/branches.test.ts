import { finiteDifference, finiteVolume, grid, pde, solve } from "pdebook";
import { expect, it, vi } from "vitest";

it.each([finiteVolume(), finiteDifference()])(
  "warns of a root that mixes branches under $method",
  async (space) => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const errorFrom = async (u) => {
      const model = pde({
        equations: "det(hessian(u)) = (1 + x^2 + y^2)*exact^2",
        definitions: { exact: "exp((x^2 + y^2)/2)" },
        initial: { u },
        boundary: { all: "u = exact" },
      });
      return (await solve(grid({ x: [0, 1], y: [0, 1] }, { cells: 12 }), model, { space }))
        .field("u")
        .error("exact", "max");
    };
    expect(await errorFrom("x^2 + y^2")).toBeLessThan(0.01);
    expect(warn).not.toHaveBeenCalled();
    expect(await errorFrom("2*(x^2 + y^2)")).toBeGreaterThan(0.1);
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/jumps between its branches/));
    warn.mockRestore();
  },
);
