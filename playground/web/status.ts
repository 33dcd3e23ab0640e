import { byId } from "./dom";
import type { Outcome } from "./engine";

const status = byId("status");
const stop = byId<HTMLButtonElement>("stop");
let latest: Promise<unknown> | undefined;

/** Says how the latest job has ended. */
export function say(text: string): void {
  status.textContent = text;
}

/** Offers Stop while a job is under way. Gives nothing if another job has taken its place. */
export async function whileBusy<T>(job: Promise<Outcome<T>>): Promise<Outcome<T> | undefined> {
  latest = job;
  stop.disabled = false;
  status.ariaBusy = "true";
  const outcome = await job;
  if (latest !== job) return undefined;
  stop.disabled = true;
  status.ariaBusy = "false";
  return outcome;
}
