import { deflateSync } from "node:zlib";
import { expect } from "@playwright/test";
import { PAGE, Playground, test } from "./playground";

// Users hold links and stored work like these. They must open in every later playground.
const LINK_V1 =
  "#v1=eJwdzFsKgCAQRuGtyP9UIC3A3Yw1hV1UbAwlWll7aE1Rr-eDc0K4CAya5y61q6VVpCw09uqFCszvNoTla5JIeKowoBhX15O4g6ExhrTRdxnYpuxmDw0WgpGU-XoB3hEi0w";
const STORED_V1 =
  '{"version":1,"work":{"text":"(λxy.yx) a b","syntax":"textbook","strategy":"applicative","format":"debruijn","eta":true},"edited":true,"savedAt":4000000000000}';

async function expectStoredWork({ page, editor, term }: Playground) {
  await expect(editor).toHaveText("(λxy.yx) a b");
  await expect(page.locator("#syntax")).toHaveValue("textbook");
  await expect(page.locator("#strategy")).toHaveValue("applicative");
  await expect(page.locator("#format")).toHaveValue("debruijn");
  await expect(page.locator("#eta")).toBeChecked();
  await expect(term).toHaveText("(λx y. y x) a b");
}

test("a shared link opens in another browser", async ({ play, browser }) => {
  await play.write("(λx. x) 𝑦 -- <&%#> 😀");
  await play.choose("Strategy", "name");
  const link = await play.share();
  expect(link).toMatch(/#v1=[\w-]+$/);
  const other = await new Playground(await browser.newPage()).open(link);
  await expect(other.editor).toHaveText("(λx. x) 𝑦 -- <&%#> 😀");
  await expect(other.page.locator("#strategy")).toHaveValue("name");

  await other.write("changed");
  await other.page.reload();
  await expect(other.editor).toHaveText("changed");
  await other.page.close();
});

test("a link of version 1 opens", async ({ play }) => {
  await play.open(PAGE + LINK_V1);
  await expectStoredWork(play);
});

test("stored work of version 1 opens, and other records are left alone", async ({ play, page }) => {
  const records = {
    "lamjit-playground/a": STORED_V1,
    "lamjit-playground/b": '{"version":2}',
    "lamjit-playground/c": "{",
  };
  await page.evaluate((records) => {
    sessionStorage.clear();
    Object.assign(localStorage, records);
  }, records);
  await page.reload();
  await expectStoredWork(play);
  expect(await page.evaluate(() => ({ ...localStorage }))).toMatchObject({
    ...records,
    "lamjit-playground/a": expect.stringContaining("(λxy.yx) a b"),
  });
});

test("a bad link says so, and changes nothing", async ({ play, page }) => {
  await play.write("mine");
  const holding = (json: string) => `#v1=${deflateSync(json).toString("base64url")}`;
  const work = JSON.parse(STORED_V1).work;
  const links = [
    [LINK_V1.slice(0, -9), "damaged or cut short"],
    ["#v2=abc", "newer playground"],
    ["#nonsense", "damaged"],
    [holding(JSON.stringify({ ...work, syntax: "constructor" })), "damaged"],
    [holding(JSON.stringify({ ...work, text: " ".repeat(5 << 20) })), "damaged"],
  ];
  for (const [fragment, message] of links) {
    await page.goto(PAGE + fragment);
    await expect(page.getByRole("alert")).toContainText(message);
    await expect(play.editor).toHaveText("mine");
    await play.press("Close");
  }
});

test("work survives a reload, an example and a link", async ({ play, page }) => {
  await play.write("my own term");
  await play.choose("Strategy", "value");
  await page.reload();
  await expect(play.editor).toHaveText("my own term");
  await play.choose("Open", { label: "Combinators" });
  await page.goto(PAGE + LINK_V1);
  await expectStoredWork(play);
  await page.reload();

  const own = page.locator("optgroup[label='Your programs'] option");
  await expect(own).toHaveText([/^my own term/]);
  await play.choose("Open", await own.getAttribute("value"));
  await expect(play.editor).toHaveText("my own term");
  await expect(page.locator("#strategy")).toHaveValue("value");
});

test("two tabs do not write over each other", async ({ play, context }) => {
  await play.write("first");
  const other = await new Playground(await context.newPage()).open();
  await expect(other.editor).toHaveText("first");
  await other.write("second");
  await play.write("third");
  for (const { page } of [play, other]) await page.reload();
  await expect(play.editor).toHaveText("third");
  await expect(other.editor).toHaveText("second");
});

test("a browser that stores nothing is named, and still runs", async ({ play, page }) => {
  await page.addInitScript(() => {
    Object.defineProperty(window, "localStorage", {
      get() {
        throw new DOMException("refused", "SecurityError");
      },
    });
  });
  await play.open();
  await expect(page.getByRole("alert")).toContainText("does not save your work");
  await play.write("1 + 1");
  await play.press("Run");
  await expect(play.output).toHaveText("2");
});
