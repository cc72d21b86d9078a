import js from "@eslint/js";
import typescript from "typescript-eslint";

// A folder may import from its own layer and from the layers before it.
const LAYERS = [
  ["common"],
  ["equation"],
  ["compile", "runtime", "algebra", "mesh", "image"],
  ["space", "time"],
  ["simulation"],
  ["study", "plot", "io"],
];

function forbid(files, folders) {
  const pattern = {
    regex: `(^|/|#)(${folders.join("|")})/|^pdebook$`,
    message: "Imports run one way; see docs/architecture.md.",
  };
  return { files, rules: { "no-restricted-imports": ["error", { patterns: [pattern] }] } };
}

export default typescript.config(
  // Solutions and mistakes are cells, whose names come from a lesson.
  { ignores: ["dist", "solutions", "tests/course/mistakes"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ["lib/**/*.ts", "kernel/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/await-thenable": "error",
    },
  },
  // A method may have to name an argument that only its overrides use.
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_\\w" }] } },
  { files: ["**/*.js"], rules: { "no-undef": "off" } },
  forbid(["lib/*.ts"], ["kernel"]),
  ...LAYERS.map((layer, depth) =>
    forbid(
      layer.map((folder) => `lib/${folder}/**/*.ts`),
      ["kernel", ...LAYERS.slice(depth + 1).flat()],
    ),
  ),
);
