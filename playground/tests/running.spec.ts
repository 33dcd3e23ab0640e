import { expect } from "@playwright/test";
import { OMEGA, test } from "./playground";

test("every example gives its answer", async ({ play, page }) => {
  const answers = {
    "Church arithmetic": "λf x. f (f (f (f (f (f (f (f (f (f x)))))))))",
    "The order matters": "done",
    "Sharing, by need": "49",
    "Recursion with Y": "120",
    "Factorial without recursion": "40320",
    "An endless list of primes": /^\[2, 3, 5, .*, 97\]/,
    "Eight queens": "92",
    "Data and patterns": "[1, 3, 4, 5, 8]",
    "Textbook notation": "λx y. x",
    "De Bruijn indices": /^λ(\w+) (\w+)\. \1 \(\1 \(\1 \(\1 \2\)\)\)/,
    Combinators: "b a",
    "Binary lambda calculus": /^λ(\w+) (\w+)\. \1 \(\1 \(\1 \(\1 \2\)\)\)/,
  };
  await expect(page.locator("optgroup[label=Examples] option")).toHaveText(Object.keys(answers));
  for (const [label, answer] of Object.entries(answers)) {
    await play.choose("Open", { label });
    const isStepped = await page.locator("#steps").isVisible();
    if (isStepped) await play.press("End");
    await expect(play.status).toHaveText(/^Done|normal form$/);
    await expect(isStepped ? play.term : play.output).toHaveText(answer);
    await expect(play.problems).toBeEmpty();
  }
});

test("every syntax is read", async ({ play }) => {
  const twos = {
    native: "#2",
    textbook: "\\lambda f x. f (f x)",
    debruijn: "λ λ 2 (2 1)",
    ski: "S(S(KS)K)I",
    ait: "\\f\\x f (f x)",
    blc: "0000011100111010",
    blc8: "07 3a",
  };
  await play.choose("Show result as", "nat");
  for (const [syntax, text] of Object.entries(twos)) {
    await play.write(text);
    await play.choose("Syntax", syntax);
    await play.press("Run");
    await expect(play.status).toContainText("Done");
    await expect(play.output).toHaveText("2");
  }
});

test("the strategy decides how often an argument is evaluated", async ({ play }) => {
  await play.write("(λx y. x + x) (print 1; 5) (print 2)");
  const printed = { value: "1 2 10", need: "1 10", name: "1 1 10", applicative: "1 2 10" };
  await play.press("Run");
  for (const [strategy, output] of Object.entries(printed)) {
    await play.choose("Strategy", strategy);
    await expect(play.output).toHaveText(output);
  }
});

test("only a normal form may have free variables", async ({ play }) => {
  await play.write("(λx y. x) y");
  await play.press("Run");
  await expect(play.problems).toContainText("unbound name `y`");
  await play.press("Normal form");
  await expect(play.output).toHaveText("λy1. y");
  await expect(play.problems).toBeEmpty();
});

test("Stop ends an endless term and keeps what it printed", async ({ play, page }) => {
  await play.write(`(print 7; ${OMEGA})`);
  for (const stop of [() => play.press("Stop"), () => page.keyboard.press("Escape")]) {
    await play.press("Normal form");
    await expect(play.output).toHaveText("7");
    await expect(play.status).toHaveText("Running…");
    await stop();
    await expect(play.status).toHaveText("Stopped");
    await expect(play.output).toHaveText("7");
  }
  await play.write("main = 6 * 7");
  await play.press("Run");
  await expect(play.output).toHaveText("42");
});

test("endless output and endless recursion end by themselves", async ({ play }) => {
  const floods = {
    "from n = n : from (n + 1); from 0": "Stopped after 100,000 characters",
    "go n = (print n; go n); go 1": "Stopped after 5,000 lines",
  };
  for (const [text, status] of Object.entries(floods)) {
    await play.write(text);
    await play.press("Run");
    await expect(play.status).toHaveText(status);
  }
  await play.write("deep n = 1 + deep n; deep 0");
  await play.press("Run");
  await expect(play.problems).toContainText("stack limit of 128 MiB reached");
  await play.write("grow xs = grow (xs, xs); grow 0");
  await play.press("Run");
  await expect(play.problems).toContainText("heap limit of 256 MiB reached");
});
