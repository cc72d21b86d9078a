import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["tests/**/*.test.ts"],
    // Installing the package takes minutes, so `npm run test:install` does that apart.
    exclude: ["tests/install/**", ...(process.env.PDEBOOK_FULL ? [] : ["**/browser.test.ts"])],
    // Files that share a process share its warm workers and compiled code.
    isolate: false,
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Worker threads need built JavaScript, so the tests run what is in dist/, as users do.
    server: { deps: { external: [/\/dist\//] } },
  },
});
