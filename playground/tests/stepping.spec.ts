import { expect } from "@playwright/test";
import { OMEGA, test } from "./playground";

const NESTED = "(λx. x x) ((λy. y) z)";

test("a click reduces that redex, and Back undoes it", async ({ play, page }) => {
  await play.write(NESTED);
  await play.press("Step");
  await expect(play.redexes).toHaveText([NESTED, "((λy. y) z)"]);
  const diagram = page.getByRole("img", { name: "lambda diagram" });
  const before = await diagram.getAttribute("src");

  await play.redexes.nth(1).click();
  await expect(play.term).toHaveText("(λx. x x) z");
  await expect(diagram).not.toHaveAttribute("src", before ?? "");
  await play.press("Forward");
  await expect(play.status).toHaveText("2 steps, normal form");
  await expect(page.locator("#trace li")).toHaveText([`0${NESTED}`, "1→β(λx. x x) z", "2→βz z"]);

  await play.press("Back");
  await expect(play.term).toHaveText("(λx. x x) z");
  await play.press("Back");
  await expect(diagram).toHaveAttribute("src", before ?? "");
  await play.redexes.first().click({ position: { x: 10, y: 10 } });
  await expect(play.term).toHaveText("(λy. y) z ((λy. y) z)");
});

test("the keyboard does the same, and loses no quick press", async ({ play, page }) => {
  await play.write(NESTED);
  await play.editor.press("Tab");
  for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await expect(play.term).toHaveText(NESTED);
  for (const key of ["Tab", "ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  await expect(play.term).toHaveText("(λx. x x) z");
  for (const key of ["Home", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"]) {
    await page.keyboard.press(key);
  }
  await expect(play.term).toHaveText("z ((λy. y) z)");
});

test("each strategy highlights its own redex", async ({ play }) => {
  await play.write("f (λv. (λa. a) ((λb. b) 1)) ((λc. c) ((λd. d) 2))");
  await play.press("Step");
  const next = {
    applicative: "((λb. b) 1)",
    normal: "(λa. a) ((λb. b) 1)",
    "rightmost-outermost": "((λc. c) ((λd. d) 2))",
    "rightmost-innermost": "((λd. d) 2)",
  };
  for (const [strategy, redex] of Object.entries(next)) {
    await play.choose("Strategy", strategy);
    await expect(play.term.locator(".next")).toHaveText(redex);
  }
});

test("η and the term to step can be chosen", async ({ play, page }) => {
  await play.write("λx. f x; 1 + 2");
  await play.press("Step");
  await expect(play.status).toHaveText("0 steps, normal form");
  await page.getByRole("checkbox", { name: "η" }).check();
  await play.redexes.click();
  await expect(play.term).toHaveText("f");
  await play.choose("Term", { label: "Term 2" });
  await expect(play.term).toHaveText("1 + 2");
  await expect(page.locator("#diagram")).toContainText("more than variables");
});

test("an error in a step is marked, and the steps before it stay", async ({ play }) => {
  await play.write("(λx. 1 / x) 0");
  await play.press("Step");
  await play.press("End");
  await expect(play.status).toHaveText("1 step, then an error");
  await expect(play.problems).toContainText("division by zero");
  await expect(play.underlined).toContainText("/");
  await play.press("Back");
  await expect(play.term).toHaveText("(λx. 1 / x) 0");
});

test("endless and huge terms stay in bounds", async ({ play, page }) => {
  await play.write(OMEGA);
  await play.press("Step");
  await play.press("End");
  await expect(play.status).toHaveText("1,000 steps");
  await play.write("#20000 (λy. y) x");
  await expect(page.getByText("The program has changed")).toBeVisible();
  await play.press("Step");
  for (let step = 0; step < 3; step++) await play.press("Forward");
  await expect(play.status).toHaveText("3 steps");
  await expect(play.redexes).toHaveCount(200);
  await expect(page.locator("#diagram")).toContainText("too large");

  await play.press("End");
  await play.press("Stop");
  await expect(play.status).toHaveText("Stopped");
  await play.press("Forward");
  await expect(play.status).toHaveText("4 steps");
});
