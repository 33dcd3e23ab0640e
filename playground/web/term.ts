// A term with its redexes, and its diagram.

import { element } from "./dom";
import type { View } from "./protocol";

/** The term's text, in which each redex is a button. They nest as the redexes do. */
export function termNodes({ text, redexes }: View, reduce: (choice: number) => void): Node {
  const root = { node: element("span"), end: text.length };
  const open = [root];
  let written = 0;
  /** Writes the text up to `offset`, and gives the innermost redex that goes on beyond it. */
  function advance(offset: number): HTMLElement {
    for (;;) {
      const innermost = open.at(-1) ?? root;
      const end = Math.min(offset, innermost.end);
      innermost.node.append(text.slice(written, end));
      written = end;
      if (innermost === root || innermost.end > offset) return innermost.node;
      open.pop();
    }
  }
  for (const { choice, place, next } of redexes) {
    const className = next ? "redex next" : "redex";
    const node = element("span", { className, role: "button", tabIndex: -1 });
    node.onclick = (event) => {
      event.stopPropagation();
      // The end of a drag that selects text is a click too.
      if (event.detail === 0 || getSelection()?.isCollapsed !== false) reduce(choice);
    };
    advance(place.start).append(node);
    open.push({ node, end: place.end });
  }
  advance(text.length);
  return root.node;
}

/** The diagram as an image, in which nothing can run; or why there is none. */
export function diagramNode({ diagram }: View): Node {
  if (diagram.kind === "drawn") {
    const src = `data:image/svg+xml,${encodeURIComponent(diagram.svg)}`;
    return element("img", { src, alt: "The lambda diagram of the term" });
  }
  const reason = {
    impure: "No diagram: this term has more than variables, λ and application.",
    large: "No diagram: this term is too large to draw.",
  };
  return element("p", { className: "hint" }, reason[diagram.kind]);
}
