// Exact solutions of Riemann problems, as functions of x/t.

/** The root of an increasing function in an interval. */
function root(f, low, high) {
  for (let k = 0; k < 100; k++) {
    const middle = (low + high) / 2;
    if (f(middle) > 0) high = middle;
    else low = middle;
  }
  return low;
}

/** Osher's formula for the entropy solution of a scalar law with any flux. */
export function scalarRiemann(flux, left, right) {
  const values = Array.from({ length: 4001 }, (_, k) => left + ((right - left) * k) / 4000);
  const sign = Math.sign(right - left);
  return (speed) =>
    values.reduce((best, u) => (sign * (flux(u) - speed * u - flux(best) + speed * best) < 0 ? u : best));
}

/** The depth after a dam between two pools at rest has gone, with the deeper one on the left and g = 1. */
export function damBreak(left, right) {
  const fan = (h) => 2 * (Math.sqrt(left) - Math.sqrt(h));
  const bore = (h) => (h - right) * Math.sqrt((h + right) / (2 * h * right));
  const middle = right > 0 ? root((h) => bore(h) - fan(h), right, left) : 0;
  const front = right > 0 ? (middle * fan(middle)) / (middle - right) : fan(0);
  return (speed) =>
    speed > front ? right : Math.min(left, Math.max(middle, (2 * Math.sqrt(left) - speed) ** 2 / 9));
}

/** The density of an ideal gas, from [density, velocity, pressure] on each side. */
export function gasRiemann(left, right, gamma = 1.4) {
  const [ratio, power] = [(gamma - 1) / (gamma + 1), (gamma - 1) / (2 * gamma)];
  const sound = ([rho, , p]) => Math.sqrt((gamma * p) / rho);
  const change = (side, p) =>
    p > side[2]
      ? (p - side[2]) * Math.sqrt(2 / ((gamma + 1) * side[0] * (p + ratio * side[2])))
      : ((2 * sound(side)) / (gamma - 1)) * ((p / side[2]) ** power - 1);
  const p = root((q) => change(left, q) + change(right, q) + right[1] - left[1], 0, 1e6);
  const contact = left[1] - change(left, p);
  return (speed) => {
    const [side, sign] = speed < contact ? [left, -1] : [right, 1];
    const [rho, jump, outward] = [side[0], p / side[2], (sign * (speed - side[1])) / sound(side)];
    if (jump > 1)
      return outward > Math.sqrt(1 + ((gamma + 1) / (2 * gamma)) * (jump - 1))
        ? rho
        : (rho * (jump + ratio)) / (ratio * jump + 1);
    const inFan = Math.max(0, 2 / (gamma + 1) + ratio * outward) ** (2 / (gamma - 1));
    return rho * Math.min(1, Math.max(jump ** (1 / gamma), inFan));
  };
}
