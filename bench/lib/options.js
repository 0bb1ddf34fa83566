// The command line.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { inBench, SLOW_PEERS, TUNED_SHARP } from "./servers.js";

/** @import { Format } from "./context.js" */

/** @typedef {ReturnType<typeof parseOptions>} Options */

/** @type {Format[]} */
const FORMATS = ["jpeg", "webp", "avif"];
const PEERS = [TUNED_SHARP, ...SLOW_PEERS].map(({ id }) => id);
const ORDERS = /** @type {const} */ (["shuffled", "ascending", "descending", "together"]);

/** @param {string[]} scenarios */
export const usage = (scenarios) => `Usage: ./run bench [OPTIONS]

  --photos DIR     JPEG, PNG or WebP photographs (default: pictures that the harness draws)
  --screens DIR    screenshots, for sources (default: pages that the harness draws)
  --heic DIR       HEIC photographs, for heic, which is left out without them and needs the vips command
  --match A,B      only the photos whose names contain one of these
  --only A,B       scenarios: ${scenarios.join(", ")}
  --formats A,B    output formats: ${FORMATS.join(", ")}
  --peers A,B      ${PEERS.join(", ")} (tuned sharp always runs)
  --baseline FILE  another build of Focalis, as a peer in single, srcset and hits
  --order ORDER    of a srcset's requests: ${ORDERS.join(", ")}
  --rounds N       repeats, of which the median counts (default: 3; 9 for hits; 1 in srcset, auto, and sources with many files)
  --seconds N      length of the soak (300), or of each load under --url (10)
  --out DIR        where report.md, chart.svg and results.json go (default: bench/results)
  --smoke          a tiny pass over everything, to check the harness itself

  --url URL        load an edge that is already running, and nothing else
  --paths A,B      the pictures to ask it for (default: the file names in --photos)`;

/**
 * @template {string} T
 * @param {string} flag
 * @param {string | undefined} text
 * @param {readonly T[]} allowed
 * @returns {T[]} those named, or all
 */
function choices(flag, text, allowed) {
  if (text === undefined) return [...allowed];
  const named = text.split(",");
  const unknown = named.find((name) => !allowed.some((choice) => choice === name));
  if (unknown !== undefined) throw new Error(`--${flag}: "${unknown}" is not one of ${allowed.join(", ")}`);
  return allowed.filter((choice) => named.includes(choice));
}

/**
 * @param {string} flag
 * @param {string | undefined} text
 */
function count(flag, text) {
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${flag} needs a whole number above 0`);
  return Number(text);
}

/**
 * @param {string[]} args
 * @param {string[]} scenarios
 */
export function parseOptions(args, scenarios) {
  const text = /** @type {const} */ ({ type: "string" });
  const { values } = parseArgs({
    args,
    options: {
      photos: text,
      screens: text,
      heic: text,
      match: text,
      only: text,
      formats: text,
      peers: text,
      baseline: text,
      order: text,
      rounds: text,
      seconds: text,
      out: text,
      url: text,
      paths: text,
      smoke: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.url !== undefined) {
    if (!/^https?:\/\//.test(values.url) || !URL.canParse(values.url)) throw new Error("--url needs an http(s) URL");
    if (!values.paths && !values.photos) throw new Error("--url needs --paths or --photos to name its pictures");
    if (values.only) throw new Error("--url has its own load and takes no --only");
  }
  if (values.only?.split(",").includes("heic") && !values.heic) throw new Error("--only heic needs --heic DIR");
  const smoke = values.smoke ?? false;
  return {
    photos: values.photos,
    screens: values.screens,
    heic: values.heic,
    match: values.match?.split(",") ?? [""],
    only: choices("only", values.only, scenarios).filter((name) => name !== "heic" || values.heic),
    formats: choices("formats", values.formats, FORMATS),
    peers: choices("peers", values.peers, PEERS),
    baseline: values.baseline === undefined ? undefined : resolve(values.baseline),
    order: choices("order", values.order, ORDERS)[0],
    rounds: count("rounds", values.rounds) ?? (smoke ? 1 : undefined),
    seconds: count("seconds", values.seconds) ?? (smoke ? 3 : undefined),
    out: values.out ?? inBench("results"),
    url: values.url?.replace(/\/+$/, ""),
    paths: values.paths?.split(","),
    smoke,
    help: values.help ?? false,
  };
}
