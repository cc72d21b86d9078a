// A derivative of a Bernstein polynomial is one of lower degree, whose coefficients are short sums of the given ones.
// A table holds the lower polynomials at some points, row by row, with zeros up to an even width and four more rows.
import { Kernels, unrolled } from "../../compile/kernel-language.js";

/** The dense loops of spline collocation. */
export const SPLINE_KERNELS = new Kernels(
  {
    // Adds a derivative at the points of every member to `values`.
    evaluate: `(members, nodes: int[], size, t: table, factors: real[], coefficients: real[], values: real[], work: real[]) {
      for (member in 0..members) {
        clear(work, t.rows + 4);
        for (way in 0..t.ways) {
          let factor = factors[member * t.ways + way], targets = t.targets + way * t.rows;
          if (factor == 0) continue;
          for (i in 0..t.rows) work[i] += factor * coefficients[nodes[targets[i]]];
        }
        for (i in 0..t.rows by 4) {
          ${unrolled(4, (r) => `let row${r} = t.entries + (i + ${r}) * t.stride, weight${r} = pair(work[i + ${r}]);`)}
          for (q in 0..t.points by 2) values[[q]] = values[[q]] ${unrolled(4, (r) => `+ row${r}[[q]] * weight${r}`)};
        }
        nodes += size;
        values += t.points;
      }
    }`,
    // The transpose of that.
    gather: `(members, nodes: int[], size, t: table, factors: real[], coefficients: real[], values: real[], work: real[]) {
      for (member in 0..members) {
        for (i in 0..t.rows by 4) {
          ${unrolled(4, (r) => `let row${r} = t.entries + (i + ${r}) * t.stride, total${r} = pair(0);`)}
          for (q in 0..t.points by 2) {
            let value = values[[q]];
            ${unrolled(4, (r) => `total${r} += row${r}[[q]] * value;`)}
          }
          ${unrolled(4, (r) => `work[i + ${r}] = low(total${r}) + high(total${r});`)}
        }
        for (way in 0..t.ways) {
          let factor = factors[member * t.ways + way], targets = t.targets + way * t.rows;
          if (factor == 0) continue;
          for (i in 0..t.rows) coefficients[nodes[targets[i]]] += factor * work[i];
        }
        nodes += size;
        values += t.points;
      }
    }`,
    // Adds one way of a derivative, times a weight at each point, to the rows of the coefficients that it reads.
    spread: `(t: table, way, weights: real[], matrix: real[]) {
      for (i in 0..t.rows) {
        let row = matrix + t.targets[way * t.rows + i] * t.stride, own = t.entries + i * t.stride;
        for (q in 0..t.points by 2) row[[q]] += own[[q]] * weights[[q]];
      }
    }`,
    // The inner products of the rows of a with those of b. If they are the same, only the lower triangle is sure.
    products: `(a: real[], rows, b: real[], columns, stride, isSame, result: real[], width) {
      for (i in 0..rows by 4) {
        ${unrolled(4, (r) => `let left${r} = a + (i + ${r}) * stride;`)}
        let end = isSame ? min(i + 4, columns) : columns;
        for (j in 0..end by 2) {
          let one = b + j * stride, other = one + stride;
          ${unrolled(4, (r) => `let first${r} = pair(0), second${r} = pair(0);`)}
          for (q in 0..stride by 2) {
            let x = one[[q]], y = other[[q]];
            ${unrolled(4, (r) => `let own${r} = left${r}[[q]]; first${r} += own${r} * x; second${r} += own${r} * y;`)}
          }
          ${unrolled(4, (r) => `result[[(i + ${r}) * width + j]] = pair(low(first${r}) + high(first${r}), low(second${r}) + high(second${r}));`)}
        }
      }
    }`,
  },
  { table: "rows, points, stride, ways, entries: real[], targets: int[]" },
);
