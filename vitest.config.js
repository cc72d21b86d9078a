import { defineConfig } from "vitest/config";

/** The files that only the full suite has, so that the rest fit in five minutes. */
const SLOW = ["browser", "cli", "ranks", "meshfree", "grid-or-points"].map((name) => `**/${name}.test.ts`);

export default defineConfig({
  test: {
    include: ["tests/**/*.test.ts"],
    // Installing the package takes minutes, so `npm run test:install` does that apart.
    exclude: ["tests/install/**", ...(process.env.PDEBOOK_FULL ? [] : SLOW)],
    // Files that share a process share its warm workers and compiled code.
    isolate: false,
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Worker threads need built JavaScript, so the tests run what is in dist/, as users do.
    server: { deps: { external: [/\/dist\//] } },
  },
});
