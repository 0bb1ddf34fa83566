// CPU time and memory of a process and its children.
import { readdirSync, readFileSync } from "node:fs";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import koffi from "koffi";
import { sum } from "./stats.js";

// /proc counts a process in 10 ms ticks, and its finer per-thread figures forget the threads that
// have ended. The process's CPU clock has neither fault.
const libc = koffi.load("libc.so.6");
const clockOf = libc.func("int clock_getcpuclockid(int pid, _Out_ int *clock)");
const readClock = libc.func("int clock_gettime(int clock, _Out_ int64_t *time)");
const readUsage = libc.func("int getrusage(int who, _Out_ int64_t *usage)");

/** The CPU time of all the harness's children that have ended. */
export function endedChildrenCpuMs() {
  const RUSAGE_CHILDREN = -1;
  const usage = new BigInt64Array(18);
  if (readUsage(RUSAGE_CHILDREN, usage) !== 0) throw new Error("getrusage failed");
  return Number(usage[0] + usage[2]) * 1e3 + Number(usage[1] + usage[3]) / 1e3;
}

/**
 * Undefined once the process has ended.
 * @param {number} pid
 */
function cpuMsOf(pid) {
  const clock = new Int32Array(1);
  const time = new BigInt64Array(2);
  if (clockOf(pid, clock) !== 0 || readClock(clock[0], time) !== 0) return undefined;
  return Number(time[0]) * 1e3 + Number(time[1]) / 1e6;
}

/**
 * A field of /proc/PID/status, or "" if the process is gone.
 * @param {number | string} pid
 * @param {string} name
 */
function statusField(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/status`, "utf8").match(new RegExp(`^${name}:\\s*(\\S+)`, "m"))?.[1] ?? "";
  } catch {
    return "";
  }
}

/**
 * A process and all its descendants, parents first.
 * @param {number} root
 */
export function family(root) {
  const everyone = readdirSync("/proc").map(Number).filter(Number.isInteger);
  const parents = new Map(everyone.map((pid) => [pid, Number(statusField(pid, "PPid"))]));
  const found = [root];
  for (const parent of found) found.push(...everyone.filter((pid) => parents.get(pid) === parent));
  return found;
}

/** The cores that this process may run on. */
export function allowedCores() {
  return statusField("self", "Cpus_allowed_list")
    .split(",")
    .flatMap((range) => {
      const [first, last = first] = range.split("-").map(Number);
      return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
    });
}

/** Whether other programs keep more than half a core busy. Ask while the harness itself is idle. */
export async function machineIsBusy() {
  const watchMs = 500;
  const busyMs = () => sum(cpus().map(({ times }) => times.user + times.nice + times.sys));
  const before = busyMs();
  await sleep(watchMs);
  return busyMs() - before > watchMs / 2;
}

/** Measures a process with the children it has when this is made. */
export class Usage {
  /** @type {Map<number, number>} */
  #lastCpuMs = new Map();

  /** @param {number} pid */
  constructor(pid) {
    this.pids = family(pid);
  }

  /** A child that has ended, as nginx's cache loader does after a minute, counts as it was last seen. */
  cpuMs() {
    for (const pid of this.pids) {
      const ms = cpuMsOf(pid);
      if (ms !== undefined) this.#lastCpuMs.set(pid, ms);
      else if (pid === this.pids[0]) throw new Error(`process ${pid} has ended`);
    }
    return sum([...this.#lastCpuMs.values()]);
  }

  /**
   * CPU time once the server has gone quiet, so that work done after the response counts too.
   * @param {number} quietMs how long it must stay under 2% of a core
   * @param {number} patienceMs
   */
  async settledCpuMs(quietMs = 5, patienceMs = 2000) {
    const deadline = performance.now() + patienceMs;
    for (let before = this.cpuMs(); ;) {
      await sleep(quietMs);
      const now = this.cpuMs();
      if (now - before < quietMs * 0.02 || performance.now() > deadline) return now;
      before = now;
    }
  }

  residentMiB() {
    return this.#mebibytes("VmRSS");
  }

  peakMiB() {
    return this.#mebibytes("VmHWM");
  }

  /** @param {string} field */
  #mebibytes(field) {
    return sum(this.pids.map((pid) => Number(statusField(pid, field)))) / 1024;
  }
}
