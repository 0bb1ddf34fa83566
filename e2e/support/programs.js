import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { promisify } from "node:util";

/** Runs a command to its end and gives what it printed. It sees only `env`, and PATH and HOME. */
export async function run(command, args, env = {}) {
  const { PATH, HOME } = process.env;
  const { stdout } = await promisify(execFile)(command, args, { env: { PATH, HOME, ...env } });
  return stdout.trim();
}

/** Starts a server that is killed when `scope` ends. Debian keeps some outside a user's PATH. */
export async function startProgram(scope, command, args, env = {}) {
  const child = spawn(command, args, { env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env } });
  await once(child, "spawn").catch((error) => assert.fail(`this test needs ${command}: ${error.message}`));
  const exited = once(child, "close");
  const program = {
    child,
    output: "",
    stop() {
      child.kill("SIGKILL");
      return exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (program.output += text));
  scope.after(program.stop);
  return program;
}

/** For servers that cannot take port 0. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
