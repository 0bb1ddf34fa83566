import { setTimeout as pause } from "node:timers/promises";

/** Runs `check` until it stops throwing and returns its result, or throws its last error. */
export async function eventually(check, { timeoutMs = 20_000 } = {}) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await pause(25);
    }
  }
}
