import js from "@eslint/js";
import globals from "globals";

const STUDIO = "crates/proxy/src/studio/page/**";

export default [
  { ignores: ["target/", "**/.venv/", "**/.next/", "bench/results/"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  { ignores: [STUDIO], languageOptions: { globals: globals.node } },
  // These tests hand functions to the browser to run.
  { files: ["e2e/**"], languageOptions: { globals: globals.browser } },
  {
    files: [STUDIO],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "File names and error messages are text, never markup.",
        })),
      ],
    },
  },
];
