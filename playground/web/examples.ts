import factorial from "../../examples/factorial.lam";
import primes from "../../examples/primes.lam";
import queens from "../../examples/queens.lam";
import sort from "../../examples/sort.lam";
import { BLANK, type Work } from "./work";

/** What can be done with a program. */
export type Action = "run" | "normalize" | "step";

/** A program to start from, and what shows it best. */
export interface Example {
  title: string;
  action: Action;
  work: Work;
}

function example(title: string, action: Action, text: string, settings?: Partial<Work>): Example {
  return { title, action, work: { ...BLANK, ...settings, text } };
}

/** A file of examples/, with a call in place of its command line. */
function calling(file: string, call: string): string {
  return `${file.replace(/^--\n-- {3}lamjit .*\n/m, "")}\n${call}\n`;
}

/** What a first visit shows. */
export const WELCOME = example(
  "Church arithmetic",
  "step",
  `-- Church numerals: 2 × (2 + 3).
-- A backslash types λ.

two   = λf x. f (f x)
three = λf x. f (f (f x))

plus  = λm n f x. m f (n f x)
times = λm n f. m (n f)

times two (plus two three)
`,
);

export const EXAMPLES: Example[] = [
  WELCOME,
  example(
    "The order matters",
    "step",
    `-- Normal order drops the endless argument.
-- Choose applicative order, and it never ends.

(λx y. y) ((λx. x x) (λx. x x)) done
`,
  ),
  example(
    "Sharing, by need",
    "step",
    `-- By need, the argument is evaluated once.
-- Choose call by name, and it is copied.

(λx. x * x) (3 + 4)
`,
    { strategy: "need" },
  ),
  example(
    "Recursion with Y",
    "normalize",
    `import church

Y = λf. (λx. f (x x)) (λx. f (x x))
factorial = Y (λself n. isZero n #1 (mul n (self (pred n))))

factorial #5
`,
    { format: "nat" },
  ),
  example("Factorial without recursion", "run", calling(factorial, "main #8")),
  example("An endless list of primes", "run", calling(primes, "main 25"), { strategy: "need" }),
  example("Eight queens", "run", calling(queens, "main 8"), { strategy: "value" }),
  example("Data and patterns", "run", calling(sort, "main [5, 3, 8, 1, 4]"), { strategy: "value" }),
  example(
    "Textbook notation",
    "step",
    `TRUE  := λxy.x
FALSE := λxy.y
AND   := λpq.pqp
NOT   := λp.p FALSE TRUE

AND TRUE (NOT FALSE)
`,
    { syntax: "textbook" },
  ),
  example("De Bruijn indices", "step", "-- Two squared.\n(λ 1 1) (λ λ 2 (2 1))\n", {
    syntax: "debruijn",
  }),
  example("Combinators", "normalize", "# Swaps its arguments.\nS(K(SI))K a b\n", { syntax: "ski" }),
  example("Binary lambda calculus", "step", "01 00 01 10 10\n00 00 01 110 01 110 10\n", {
    syntax: "blc",
  }),
];
