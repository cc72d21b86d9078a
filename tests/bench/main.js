// Runs every benchmark, or those that are named.
const names =
  process.argv.length > 2
    ? process.argv.slice(2)
    : ["gray-scott", "interaction", "poisson", "elements", "masked", "ranks"];
for (const name of names) await import(`./${name}.js`);
