// Starting and stopping the programs under test.
import { execFile, fork, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { family, Usage } from "./usage.js";

/**
 * @typedef {object} Server
 * @property {string} url
 * @property {number} port
 * @property {number} spawnedAt by `performance.now()`
 * @property {() => Usage} usage
 * @property {() => string} stdout
 * @property {() => string} firstLog how its stderr began
 * @property {() => Promise<void>} stop
 * @property {() => Promise<void>} interrupt an orderly stop, by SIGINT
 */

/** @type {Set<import("node:child_process").ChildProcess>} */
const running = new Set();

// Settings in the caller's environment would change what is measured without showing in the report.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(FOCALIS|IPX|VIPS)_/.test(name)));

/** @param {import("node:child_process").ChildProcess} child */
function kill(child) {
  if (!running.delete(child) || !child.pid) return;
  for (const pid of family(child.pid)) {
    try {
      process.kill(pid, "SIGKILL");
    } catch {
      // It ended by itself in the meantime.
    }
  }
}

export function stopAll() {
  for (const child of running) kill(child);
}

/**
 * Runs a command to its end and gives what it printed.
 * @param {string[]} command
 */
export async function run([program, ...args]) {
  const result = promisify(execFile)(program, args, { env });
  running.add(result.child);
  const { stdout, stderr } = await result.finally(() => running.delete(result.child));
  return stdout || stderr;
}

/**
 * Starts a script that sends a message when it is at work, and another with its result once it gets one.
 * @param {string} script
 * @param {unknown} orders passed as JSON
 * @returns {Promise<() => Promise<unknown>>} ends it and gives the result
 */
export async function startActor(script, orders) {
  const child = fork(script, [JSON.stringify(orders)], { env, serialization: "advanced" });
  running.add(child);
  const ended = once(child, "exit");
  const nextMessage = async () => {
    const failure = ended.then(() => Promise.reject(new Error(`${script} ended by itself`)));
    return (await Promise.race([once(child, "message"), failure]))[0];
  };
  await nextMessage();
  return async () => {
    if (child.connected) child.send("stop");
    const result = await nextMessage();
    kill(child);
    await ended;
    return result;
  };
}

/**
 * @param {number | undefined} core
 * @returns {string[]} a prefix that confines a command to that core
 */
export const pinnedTo = (core) => (core === undefined ? [] : ["taskset", "-c", String(core)]);

/**
 * Polls until a condition holds.
 * @param {string} what
 * @param {() => boolean | Promise<boolean>} condition
 * @param {{ everyMs?: number, seconds?: number }} pace
 */
export async function waitFor(what, condition, { everyMs = 20, seconds = 60 } = {}) {
  const deadline = performance.now() + seconds * 1000;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`waited ${seconds} s for ${what}`);
    if (everyMs > 0) await sleep(everyMs);
  }
}

/** Most peers cannot be given port 0. */
export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (probe.address());
  await once(probe.close(), "close");
  return port;
}

/** @param {number} port */
function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/**
 * Starts a server on loopback and waits until it accepts connections.
 * @param {(port: number) => string[]} commandFor
 * @returns {Promise<Server>}
 */
export async function startServer(commandFor) {
  const port = await freePort();
  const [program, ...args] = commandFor(port);
  const spawnedAt = performance.now();
  const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn");
  running.add(child);
  const ended = once(child, "close");
  let stdout = "";
  let stderr = "";
  let firstLog = "";
  let interrupted = false;
  child.stdout.on("data", (text) => (stdout = (stdout + text).slice(-4000)));
  child.stderr.on("data", (text) => (stderr = (stderr + text).slice(-4000)));
  child.stderr.on("data", (text) => (firstLog = (firstLog + text).slice(0, 4000)));
  child.on("close", (code, signal) => {
    if (running.delete(child) && !interrupted)
      console.error(`\n${program} ended by itself (${signal ?? code}):\n${stderr || stdout}`);
  });
  await waitFor(`${program} to listen`, () => {
    if (!running.has(child)) throw new Error(`${program} did not start`);
    return accepts(port);
  });
  return {
    url: `http://127.0.0.1:${port}`,
    port,
    spawnedAt,
    usage: () => new Usage(Number(child.pid)),
    stdout: () => stdout,
    firstLog: () => firstLog,
    async stop() {
      kill(child);
      await ended;
    },
    async interrupt() {
      interrupted = true;
      child.kill("SIGINT");
      await waitFor(`${program} to stop`, () => !running.has(child));
      if (child.exitCode) throw new Error(`${program} stopped with status ${child.exitCode}:\n${stderr}`);
    },
  };
}
