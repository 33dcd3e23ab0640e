// Run and Normal form.

import { byId, count } from "./dom";
import type { Engine } from "./engine";
import type { Problems } from "./problems";
import { say, whileBusy } from "./status";
import type { Work } from "./work";

/** More than this would make the page slow. */
const MAX_LENGTH = 100_000;
const MAX_LINES = 5000;

const output = byId("output");
const notes = byId("notes");

/** Evaluates a program, and shows its results as they come. */
export async function evaluate(
  engine: Engine,
  problems: Problems,
  work: Work,
  normalize: boolean,
): Promise<void> {
  const shown = new Text();
  output.replaceChildren(shown);
  notes.textContent = "";
  say("Running…");

  let text = "";
  let lines = 0;
  /** The limit that the output has reached. */
  let limit: string | undefined;
  let isFlushDue = false;
  const flush = () => {
    isFlushDue = false;
    shown.data = text.slice(0, MAX_LENGTH);
  };
  const append = (piece: string) => {
    text += piece;
    if (!isFlushDue) requestAnimationFrame(flush);
    isFlushDue = true;
    lines += piece.split("\n").length - 1;
    if (text.length > MAX_LENGTH) limit = count(MAX_LENGTH, "character");
    else if (lines > MAX_LINES) limit = count(MAX_LINES, "line");
    if (limit) engine.stop();
  };

  const start = performance.now();
  const outcome = await whileBusy(engine.ask("evaluate", [work, normalize], append));
  if (!outcome) return;
  flush();
  problems.report(work.text, outcome.kind === "failed" ? outcome.problem : undefined);
  if (outcome.kind === "done") {
    notes.textContent = [...new Set(outcome.result)].map((note) => `note: ${note}`).join("\n");
    say(`Done in ${Math.ceil(performance.now() - start).toLocaleString("en")} ms`);
  } else if (outcome.kind === "failed") {
    notes.textContent = `error: ${outcome.problem.message.slice(0, MAX_LENGTH)}`;
    say("Failed");
  } else {
    say(limit ? `Stopped after ${limit}` : "Stopped");
  }
}
