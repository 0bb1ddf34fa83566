import assert from "node:assert/strict";

import { makeDirectory } from "./files.js";
import { freePort, run, startProgram } from "./programs.js";
import { eventually } from "./wait.js";

/** A Redis that saves nothing unless it is told to, and can be stopped and started on its port. */
export async function startRedis(scope, moreArgs = []) {
  const port = await freePort();
  const args = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--dir", await makeDirectory(scope)];
  let server;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    command: (...words) => run("redis-cli", ["-h", "127.0.0.1", "-p", `${port}`, ...words]),
    signal: (name) => server.child.kill(name),
    stop: () => server.stop(),
    async start() {
      server = await startProgram(scope, "redis-server", [...args, ...moreArgs]);
      await eventually(() => assert.match(server.output, /Ready to accept connections/));
    },
  };
  await redis.start();
  return redis;
}
