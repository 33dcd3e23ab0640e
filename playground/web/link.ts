// A link holds its program after the `#`, which a browser sends to no server.
// Version 1 is `v1=`, then the `Work` as JSON, deflated, in base64url.

import { toWork, type Work } from "./work";

const VERSION = 1;
/** A short link could otherwise inflate to gigabytes. */
const MAX_BYTES = 4 << 20;

/** The part of a link from its `#` on. It throws if the program is too large for one. */
export async function toFragment(work: Work): Promise<string> {
  const json = new Blob([JSON.stringify(work)]);
  if (json.size > MAX_BYTES) throw new Error("This program is too large for a link.");
  const deflated = json.stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(deflated).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#v${VERSION}=${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** The program in a link. It throws an error whose message is for the user. */
export async function fromFragment(fragment: string): Promise<Work> {
  const [, version, payload = ""] = /^#v(\d+)=(.*)$/.exec(fragment) ?? [];
  if (Number(version) > VERSION) {
    throw new Error("This link is from a newer playground, so it cannot be opened here.");
  }
  try {
    const base64 = payload.replaceAll("-", "+").replaceAll("_", "/");
    return toWork(await inflate(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))));
  } catch (cause) {
    throw new Error("This link is damaged or cut short, so it cannot be opened.", { cause });
  }
}

function inflate(bytes: Uint8Array<ArrayBuffer>): Promise<unknown> {
  let size = 0;
  const bounded = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new RangeError("too large");
      controller.enqueue(chunk);
    },
  });
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(inflated.pipeThrough(bounded)).json();
}
