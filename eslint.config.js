import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["rpc/**"], languageOptions: { globals: globals.browser } },
  // A browser test also holds functions that run in the page.
  { ignores: ["rpc/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
