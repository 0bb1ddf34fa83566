import assert from "node:assert/strict";
import { Agent, get } from "node:http";

import { eventually } from "./wait.js";

const LONGEST_MS = 60_000;

/** The status of a whole response. Unlike `fetch`, it leaves connections to `agent`. */
export function statusOf(url, agent = false) {
  return new Promise((resolve, reject) => {
    get(url, { agent }, (response) => {
      response.on("error", reject).on("end", () => resolve(response.statusCode)).resume();
    }).on("error", reject);
  });
}

/**
 * Clients that ask for `urlOf(n)` without a pause and never retry. Half keep their connection,
 * unless `keptOnly` makes it all. Each ends at its first failure.
 */
export function startLoad(scope, urlOf, { clients = 8, keptOnly = false } = {}) {
  const failures = [];
  let [asked, answered, deadline] = [0, 0, Date.now() + LONGEST_MS];

  async function client(agent) {
    try {
      while (Date.now() < deadline) {
        const status = await statusOf(urlOf(asked++), agent);
        if (status !== 200) throw new Error(`status ${status}`);
        answered++;
      }
    } catch (error) {
      failures.push(error.code ?? error.message);
    }
    agent.destroy();
  }
  const running = Promise.all(Array.from({ length: clients }, (_, i) => client(new Agent({ keepAlive: keptOnly || i % 2 === 0 }))));
  scope.after(() => (deadline = 0));

  return {
    /** Waits for `count` more answers. */
    async advance(count) {
      const goal = answered + count;
      await eventually(() => assert.ok(answered >= goal || failures.length > 0, "the load has stalled"));
      assert.deepEqual(failures, []);
    },
    /** The failures, once every client has had one. */
    ended: () => running.then(() => failures),
    /** The failures so far. */
    stop() {
      deadline = 0;
      return this.ended();
    },
  };
}
