const pair = (a, b) => [
  [a, b],
  [b, a],
];
await wrong(check1, () => pair(1 / 3, 1 / 6), /twice as long/);
await wrong(check1, (h) => pair((2 * h) / 3, h / 6), /add up to the length/);
await wrong(check1, (h) => pair(h / 2, 0), /lumped/);
await wrong(check1, (h) => pair(h / 4, h / 4), /shares/);
const scaled = (factor) => (x, y) => {
  const D = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
  return triangleStiffness(x, y).map((row) => row.map((entry) => entry * factor(D)));
};
await wrong(
  check2,
  scaled((D) => 2 / Math.abs(D)),
  /integrated/,
);
await wrong(
  check2,
  scaled(() => 2),
  /factor of two/,
);
await wrong(
  check2,
  scaled((D) => D * D),
  /1\/D/,
);
await wrong(check2, scaled(Math.sign), /clockwise/);
await wrong(
  check2,
  scaled(() => NaN),
  /finite/,
);
await wrong(check3, "3*u = 2", /slope/);
await wrong(check3, "dn(u) = 3*u + 2", /wrong sign/);
await wrong(check3, "dn(u) = 2", /multiplies/);
await wrong(check3, "dn(u) + 3*u + 2 = 0", /constant/);
await wrong(check4, "0.09", /even mesh/);
await wrong(check4, "0.03", /can be large/);
await wrong(check4, "0.03 + 0.3*hypot(x, y)", /to spare/);
await wrong(check4, "0.06 + 0.04*hypot(x, y)", /Shift more/);
await wrong(check4, "0.2*hypot(x, y)", /InputError/);
await wrong(check4, "0.01 + 0.2*r", /InputError/);
