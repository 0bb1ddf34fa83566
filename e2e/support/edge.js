import { spawn } from "node:child_process";
import { once } from "node:events";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

import { makeDirectory } from "./files.js";
import { eventually } from "./wait.js";

export const REPOSITORY = fileURLToPath(new URL("../..", import.meta.url));
export const BINARY = resolve(REPOSITORY, process.env.FOCALIS_BIN ?? "target/release/focalis");

/** The environment without the developer's own settings, which would beat a test's config. */
function cleanEnvironment() {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("FOCALIS_")));
}

/**
 * Starts `focalis serve`, on a free port unless `listen` names one, and kills it when `scope`
 * (a test's context or a `fileScope()`) ends. `config` is the text of a config file, and
 * `launcher` a command that ends by executing its arguments.
 */
export async function startEdge(scope, { args = [], config, env = {}, listen = "127.0.0.1:0", launcher = [] } = {}) {
  const configFile = config && join(await makeDirectory(scope, { "focalis.toml": config }), "focalis.toml");
  const [command, ...words] = [...launcher, BINARY, "serve", "--listen", listen];
  const child = spawn(command, [...words, ...(configFile ? ["--config", configFile] : []), ...args], {
    env: { ...cleanEnvironment(), ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  await once(child, "spawn");

  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  let running = true;
  const exited = once(child, "close").then(([code, signal]) => {
    running = false;
    return { code, signal };
  });

  /** Sends `signal` and gives `{code, signal}` once the process has gone. */
  function stop(signal = "SIGKILL") {
    child.kill(signal);
    return exited;
  }
  scope.after(() => stop());

  /** The first group of `pattern`, once the edge has printed a match. */
  async function printed(pattern) {
    const match = await eventually(() => {
      const found = pattern.exec(output.stdout);
      if (!found && running) throw new Error(`focalis did not print ${pattern}:\n${output.stdout}${output.stderr}`);
      return found;
    });
    if (!match) throw new Error(`focalis exited early:\n${output.stderr}`);
    return match[1];
  }

  const url = await printed(/^focalis listening on (\S+)\n/m);
  return {
    url,
    child,
    configFile,
    output,
    exited,
    stop,
    printed,
    fetch: (target, options) => fetch(url + target, options),
    /** Needs `--metrics-listen`. */
    metricsUrl: () => printed(/^focalis metrics on (\S+)\n/m),
    /** Needs the studio. Carries the editor key if that was generated. */
    studioUrl: () => printed(/^studio: (\S+)\n/m),
  };
}

/** "hit", "miss" or "stale", from a response's `Cache-Status`. */
export function cacheOutcome(response) {
  return /focalis; (?:fwd=)?(\w+)/.exec(response.headers.get("cache-status"))?.[1];
}
