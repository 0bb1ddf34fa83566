// Progress on stderr: one line rewritten on a terminal, else a new line every few seconds.
import { availableParallelism } from "node:os";

const LOG_EVERY_MS = 10_000;
let loggedAt = 0;

function clock() {
  const seconds = Math.floor(process.uptime());
  return `[${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}]`;
}

/** @param {string} text a line that stays */
export function announce(text) {
  loggedAt = performance.now();
  process.stderr.write(`${process.stderr.isTTY ? "\r\x1b[K" : ""}${clock()} ${text}\n`);
}

/** @param {string} text what is going on now */
export function progress(text) {
  if (process.stderr.isTTY)
    process.stderr.write(`\r\x1b[K${`${clock()}   ${text}`.slice(0, (process.stderr.columns || 80) - 1)}`);
  else if (performance.now() - loggedAt > LOG_EVERY_MS) announce(`  ${text}`);
}

/**
 * Maps over items a few at a time, for work that is not being timed.
 * @template T, R
 * @param {string} what
 * @param {T[]} items
 * @param {(item: T) => Promise<R>} work
 */
export async function untimed(what, items, work) {
  /** @type {R[]} */
  const results = [];
  const queue = items.entries();
  const worker = async () => {
    for (const [index, item] of queue) {
      progress(`${what} ${index + 1}/${items.length}`);
      results[index] = await work(item);
    }
  };
  await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, worker));
  return results;
}
