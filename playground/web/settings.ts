// The controls for all of a `Work` but its text.

import { byId } from "./dom";
import { FORMATS, STRATEGIES, SYNTAXES, toWork, type Work } from "./work";

function menu(id: string, titles: Record<string, string>): HTMLSelectElement {
  const select = byId<HTMLSelectElement>(id);
  select.append(...Object.entries(titles).map(([value, title]) => new Option(title, value)));
  return select;
}

const syntax = menu("syntax", SYNTAXES);
const strategy = menu("strategy", STRATEGIES);
const format = menu("format", FORMATS);
const eta = byId<HTMLInputElement>("eta");

/** A text with the settings that are chosen. */
export function withSettings(text: string): Work {
  const chosen = { syntax: syntax.value, strategy: strategy.value, format: format.value };
  return toWork({ text, ...chosen, eta: eta.checked });
}

export function showSettings(work: Work): void {
  syntax.value = work.syntax;
  strategy.value = work.strategy;
  format.value = work.format;
  eta.checked = work.eta;
}

/** The format concerns only results, so it leaves a reduction as it is. */
export function onSettingsChange(listener: (changesSteps: boolean) => void): void {
  for (const control of [syntax, strategy, format, eta]) {
    control.onchange = () => listener(control !== format);
  }
}
