import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["tests/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Worker threads need built JavaScript, so the tests run what is in dist/, as users do.
    server: { deps: { external: [/\/dist\//] } },
  },
});
