// Colours for the editor. This only guesses at tokens; the library alone parses.

import { StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { classHighlighter } from "@lezer/highlight";
import type { Work } from "./work";

const KEYWORD = /^(let|letrec|in|if|then|else|case|of|where|data|import)$/;
const NAME = /^(?:(?!λ)[\p{L}\p{N}_'])+/u;
const TEXTBOOK_COMMENT = /^(--|\/\/|#(?!\d)).*/;
const COMMENTS: Partial<Record<Work["syntax"], RegExp>> = {
  native: /^--.*/,
  ait: /^--.*/,
  textbook: TEXTBOOK_COMMENT,
  debruijn: TEXTBOOK_COMMENT,
  ski: /^#.*/,
};

/** The highlighting for a syntax. */
export function highlighting(syntax: Work["syntax"]): Extension {
  const comment = COMMENTS[syntax];
  function token(stream: StringStream): string | null {
    if (comment && stream.match(comment)) return "comment";
    if (syntax === "native" && stream.match(/^"(\\.|[^"\\])*"?/)) return "string";
    if (stream.match(/^[λ\\]/)) return "keyword";
    if (stream.match(/^#?\d+/)) return "number";
    if (stream.match(NAME)) return KEYWORD.test(stream.current()) ? "keyword" : null;
    if (stream.match(/^[-+*/%=<>:|&.≡]+/)) return "operator";
    stream.next();
    return null;
  }
  return [StreamLanguage.define({ token }), syntaxHighlighting(classHighlighter)];
}
