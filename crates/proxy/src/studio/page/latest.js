/**
 * A slot for work of which only the newest counts. Starting a task aborts the one before it, and
 * only the newest task's outcome reaches its handlers.
 */
export class Latest {
  #controller = new AbortController();
  #timer = 0;

  /**
   * @template T
   * @param {(signal: AbortSignal) => Promise<T>} task
   * @param {{ delayMs?: number, done: (value: T) => void, failed: (error: Error) => void }} handlers
   */
  start(task, { delayMs = 0, done, failed }) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    this.#timer = window.setTimeout(() => {
      task(signal).then(
        (value) => signal.aborted || done(value),
        (error) => signal.aborted || failed(error),
      );
    }, delayMs);
  }

  cancel() {
    window.clearTimeout(this.#timer);
    this.#controller.abort();
  }
}

/** How long input must rest before the edge is asked to render for it. */
export const SETTLE_MS = 120;
