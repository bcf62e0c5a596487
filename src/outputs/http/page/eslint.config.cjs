const js = require("@eslint/js");

const MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

module.exports = [
  { ignores: ["eslint.config.cjs"] },
  js.configs.recommended,
  {
    rules: {
      // tsc knows the browser's names, and reports the rest.
      "no-undef": "off",
      "no-restricted-properties": ["error", ...MARKUP.map((property) => ({ property, message: "Names must stay text." }))],
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
      eqeqeq: "error",
    },
  },
];
