import { isInstalled, runProgram } from "./process";

/** Debian's Python, which is the one that sees Debian's packages. */
const PYTHON = "/usr/bin/python3";

export const hasMeshio = isInstalled(PYTHON, ["-c", "import meshio, numpy"]);

/** Runs a script with numpy as `np` in a folder, and returns its variable `result`. NaN becomes null. */
export async function python(script, cwd) {
  const whole = `import json, numpy as np\n${script}\nprint(json.dumps(result, default=lambda array: array.tolist()))`;
  const { code, stdout, stderr } = await runProgram(PYTHON, ["-c", whole], { cwd });
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout.replace(/\bNaN\b/g, "null"));
}
