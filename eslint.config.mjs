import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

const MARKUP = "This parses its text as markup. Use a lit-html template.";

export default [
  { ignores: ["target/", "dist/", "web/dist/", "examples/*/dist/"] },
  js.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      "eqeqeq": "error",
      "max-len": ["error", { code: 120 }],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
    },
  },
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["web/package/**/*.ts"] })),
  {
    files: ["web/package/**/*.ts"],
    rules: { "no-console": "error", "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] },
  },
  { ignores: ["web/page/**", "examples/*/page/**"], languageOptions: { globals: globals.node } },
  // These run in Node, and hand functions to a browser.
  { files: ["web/tests/**/*.mjs", "web/bench/*.mjs"], languageOptions: { globals: globals.browser } },
  {
    files: ["web/page/**/*.js", "examples/*/page/*.js"],
    languageOptions: { globals: { ...globals.browser, L: "readonly" } },
    rules: {
      // A log can outlive the page, and the page holds a position.
      "no-console": "error",
      "no-restricted-imports": [
        "error",
        {
          patterns: [
            { regex: "/lib/", message: 'Import "geoclaim" or "geoclaim/engine".' },
            { regex: "^lit-html/(directives/unsafe-|static)", message: MARKUP },
          ],
        },
      ],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property, message: MARKUP })),
      ],
    },
  },
  { files: ["**/*.gjs"], languageOptions: { sourceType: "module" } },
  { files: ["web/page/old.js", "web/page/sw.js"], languageOptions: { sourceType: "script" } },
];
