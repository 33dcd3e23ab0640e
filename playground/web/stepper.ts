import { byId, count, element } from "./dom";
import type { Engine } from "./engine";
import type { Problems } from "./problems";
import type { Choice, Line, Path, View } from "./protocol";
import { say, whileBusy } from "./status";
import { diagramNode, termNodes } from "./term";
import type { Work } from "./work";

/** How far "To the end" goes at one time. */
const MAX_LEAP = 1000;
/** The trace shows this many of the latest lines. */
const MAX_LINES = 200;
const MAX_LINE_LENGTH = 300;

/** A reduction as far as it is shown. The first line is the term that it starts from. */
interface Shown {
  path: Path;
  lines: Line[];
  view: View;
}

/** Which of the steps so far to keep, and which to take from there. */
type Move = (shown: Shown) => { keep: number; further: Choice[] } | undefined;

/** The stepper's panel. */
export class Stepper {
  private readonly panel = byId("steps");
  private readonly term = byId("term");
  private readonly item = byId<HTMLSelectElement>("item");
  private shown?: Shown;
  /** The moves that wait for the one that is under way, so that no quick key press is lost. */
  private waiting?: Move[];

  constructor(
    private readonly engine: Engine,
    private readonly problems: Problems,
  ) {
    this.term.tabIndex = 0;
    const onward = (steps: number): Move => {
      return ({ path }) => ({ keep: path.choices.length, further: Array(steps).fill(undefined) });
    };
    const moves: [button: string, key: string, Move][] = [
      ["first", "Home", () => ({ keep: 0, further: [] })],
      ["back", "ArrowLeft", ({ path }) => ({ keep: path.choices.length - 1, further: [] })],
      ["forward", "ArrowRight", onward(1)],
      ["last", "End", onward(MAX_LEAP)],
    ];
    for (const [button, , move] of moves) byId(button).onclick = () => this.move(move);
    this.item.onchange = () => {
      if (this.shown) void this.start(this.shown.path.work);
    };
    this.panel.onkeydown = (event) => {
      if (event.target === this.item || event.ctrlKey || event.metaKey || event.altKey) return;
      const move = moves.find(([, key]) => key === event.key)?.[2];
      if (move) this.move(move);
      if (move || this.pickByKey(event)) event.preventDefault();
    };
  }

  /** Shows an expression item of a program, before its first step. */
  async start(work: Work): Promise<void> {
    const item = this.shown?.path.work.text === work.text ? this.item.selectedIndex : 0;
    this.shown = undefined;
    byId("stale").hidden = true;
    await this.follow({ work, item, choices: [] }, [], []);
  }

  /** Says whether the editor still holds the program that is being reduced. */
  compareWith(text: string): void {
    byId("stale").hidden = !this.shown || this.shown.path.work.text === text;
  }

  private move(move: Move): void {
    if (this.waiting) {
      this.waiting.push(move);
      return;
    }
    const plan = this.shown && move(this.shown);
    if (!this.shown || !plan) return;
    const { path, lines } = this.shown;
    const keep = Math.max(plan.keep, 0);
    const start = { ...path, choices: path.choices.slice(0, keep) };
    void this.follow(start, lines.slice(0, keep + 1), plan.further);
  }

  private async follow(path: Path, earlier: Line[], further: Choice[]): Promise<void> {
    const waiting: Move[] = [];
    this.waiting = waiting;
    const outcome = await whileBusy(this.engine.ask("step", [path, further]));
    if (this.waiting === waiting) this.waiting = undefined;
    if (!outcome) return;
    if (outcome.kind !== "done") {
      if (outcome.kind === "failed") this.problems.report(path.work.text, outcome.problem);
      this.panel.hidden = !this.shown;
      say(outcome.kind === "failed" ? "Failed" : "Stopped");
      return;
    }
    const { lines, view, problem } = outcome.result;
    const choices = [...path.choices, ...further.slice(0, lines.length)];
    const first = { rule: "", text: view.text.slice(0, MAX_LINE_LENGTH) };
    this.shown = {
      path: { ...path, choices },
      lines: earlier.length > 0 ? [...earlier, ...lines] : [first],
      view,
    };
    this.render(this.shown);
    this.problems.report(path.work.text, problem);
    say(
      [count(choices.length, "step"), problem ? "then an error" : (view.ending ?? [])]
        .flat()
        .join(", "),
    );
    for (const move of waiting) this.move(move);
  }

  private render({ path, lines, view }: Shown): void {
    const hadFocus = this.term.contains(document.activeElement);
    // A choice means something only in the term that it was made in.
    const reduce = (choice: number) =>
      this.move((now) =>
        now.view === view ? { keep: path.choices.length, further: [choice] } : undefined,
      );
    this.term.replaceChildren(termNodes(view, reduce));
    if (hadFocus) this.term.focus();
    byId("diagram").replaceChildren(diagramNode(view));

    // A button that is disabled outright would lose the focus, and with it the keys.
    for (const id of ["first", "back"]) byId(id).ariaDisabled = String(lines.length === 1);
    for (const id of ["forward", "last"]) byId(id).ariaDisabled = String(Boolean(view.ending));
    const items = Array.from({ length: view.items }, (_, index) => new Option(`Term ${index + 1}`));
    this.item.replaceChildren(...items.slice(0, MAX_LINES));
    this.item.selectedIndex = path.item;
    this.item.hidden = view.items === 1;

    const skipped = Math.max(lines.length - MAX_LINES, 0);
    const trace = byId("trace");
    trace.replaceChildren(...lines.slice(skipped).map((it, at) => this.row(it, skipped + at)));
    trace.scrollTop = trace.scrollHeight;
  }

  private row({ rule, printed, text }: Line, step: number): HTMLElement {
    const onclick = () => this.move(() => ({ keep: step, further: [] }));
    return element(
      "li",
      { onclick, title: "Go back to here" },
      element("span", { className: "number" }, String(step)),
      element("span", { className: "rule" }, rule && `→${rule}`),
      element("span", {}, text, printed === undefined ? "" : `  -- prints ${printed}`),
    );
  }

  /** ↑ and ↓ go round the redexes, and Enter reduces one. Says whether the key was one of these. */
  private pickByKey({ key, target }: KeyboardEvent): boolean {
    const redexes = Array.from(this.term.querySelectorAll<HTMLElement>(".redex"));
    const index = redexes.indexOf(target as HTMLElement);
    if (key === "ArrowDown") redexes[(index + 1) % redexes.length]?.focus();
    else if (key === "ArrowUp") redexes.at(Math.max(index, 0) - 1)?.focus();
    else if (index >= 0 && (key === "Enter" || key === " ")) redexes[index]?.click();
    else return false;
    return true;
  }
}
