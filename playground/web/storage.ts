// The programs that the browser keeps. Each has a key of its own, so that neither an example, a link
// nor another tab writes over one.

import { toWork, type Work } from "./work";

const VERSION = 1;
const PREFIX = "lamjit-playground/";
/** In the tab's own storage: the key of the program that it shows. */
const OPEN_KEY = `${PREFIX}open`;

/** A stored program. */
export interface Saved {
  key: string;
  work: Work;
  /** Whether the user has typed in it. If not, it is an example or a link, and may be replaced. */
  edited: boolean;
  savedAt: number;
}

/** What is of another version, or damaged, is left as it is. */
function read(key: string): Saved[] {
  try {
    const { version, work, edited, savedAt } = JSON.parse(localStorage.getItem(key) ?? "");
    if (version !== VERSION) return [];
    return [{ key, work: toWork(work), edited: Boolean(edited), savedAt: Number(savedAt) }];
  } catch {
    return [];
  }
}

/** All the stored programs, the latest first. */
export function savedPrograms(): Saved[] {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return keys.flatMap(read).sort((a, b) => b.savedAt - a.savedAt);
  } catch {
    // The browser may refuse even to be read.
    return [];
  }
}

/** The place in storage of the program that this tab shows. Its methods throw if the browser refuses. */
export class Slot {
  private held?: Saved;

  get key(): string | undefined {
    return this.held?.key;
  }

  /** Takes up what this tab showed before a reload, or else the latest program. */
  resume(): Work | undefined {
    const all = savedPrograms();
    this.held = all.find(({ key }) => key === sessionStorage.getItem(OPEN_KEY)) ?? all[0];
    return this.held?.work;
  }

  /** Leaves the present program, which stays stored if it was edited, for a stored or a new one. */
  moveTo(saved?: Saved): void {
    const left = this.held;
    this.held = saved;
    if (left && !left.edited && isIntact(left)) localStorage.removeItem(left.key);
  }

  save(work: Work, isEdit: boolean): void {
    const { held } = this;
    const key = held && isIntact(held) ? held.key : PREFIX + Math.random().toString(36).slice(2);
    const edited = (isEdit || held?.edited === true) && work.text.trim() !== "";
    const record = { work, edited, savedAt: Date.now() };
    localStorage.setItem(key, JSON.stringify({ version: VERSION, ...record }));
    this.held = { key, ...record };
    sessionStorage.setItem(OPEN_KEY, key);
  }
}

/** Whether no other tab has changed the program since this one read or wrote it. */
function isIntact({ key, work }: Saved): boolean {
  return read(key)[0]?.work.text === work.text;
}
