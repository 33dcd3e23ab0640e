/** A program with its settings: what is saved, shared and sent to the engine. */
export interface Work {
  text: string;
  syntax: keyof typeof SYNTAXES;
  strategy: keyof typeof STRATEGIES;
  format: keyof typeof FORMATS;
  eta: boolean;
}

/** The keys of these tables are the command line's words. Links hold them, so none may change. */
export const SYNTAXES = {
  native: "lamjit",
  textbook: "Textbook, LaTeX",
  debruijn: "De Bruijn",
  ski: "SKI, Lazy K",
  ait: "AIT",
  blc: "Bits",
  blc8: "Bits, in hex",
};

export const STRATEGIES = {
  normal: "Normal order",
  applicative: "Applicative order",
  "rightmost-outermost": "Rightmost outermost",
  "rightmost-innermost": "Rightmost innermost",
  value: "Call by value",
  name: "Call by name",
  need: "Call by need",
};

export const FORMATS = {
  auto: "Term",
  term: "Term in full",
  debruijn: "De Bruijn",
  size: "Size",
  nat: "Number",
  bool: "Boolean",
  "[nat]": "Numbers",
  "[bool]": "Booleans",
};

export const BLANK: Work = {
  text: "",
  syntax: "native",
  strategy: "normal",
  format: "auto",
  eta: false,
};

function isKey<T extends object>(table: T, key: unknown): key is keyof T {
  return typeof key === "string" && Object.hasOwn(table, key);
}

/** Checks data from outside the page, and throws if it is no `Work`. */
export function toWork(data: unknown): Work {
  const { text, syntax, strategy, format, eta }: Record<string, unknown> = Object(data);
  if (
    typeof text === "string" &&
    isKey(SYNTAXES, syntax) &&
    isKey(STRATEGIES, strategy) &&
    isKey(FORMATS, format) &&
    typeof eta === "boolean"
  ) {
    return { text, syntax, strategy, format, eta };
  }
  throw new TypeError("not a program with its settings");
}
