// What every scenario is given, and what it hands back.

/** @typedef {"jpeg" | "webp" | "avif"} Format */

/**
 * @typedef {object} Context
 * @property {import("./options.js").Options} options
 * @property {string} binary the `focalis` under test
 * @property {string} scorer `focalis-score`
 * @property {string} scratch a directory that is removed after the run
 * @property {string} origin the directory that every server reads
 * @property {string[]} photos file names in `origin`
 */

/** @typedef {{ head: string[], rows: string[][] }} Table */

/** @typedef {{ work: string, target: string, measured: string, met: boolean }} Target */

/**
 * @typedef {object} Panel one group of bars in the chart
 * @property {string} title
 * @property {string} unit
 * @property {{ name: string, value: number }[]} bars
 */

/**
 * @typedef {object} Section
 * @property {string} title
 * @property {string} note
 * @property {Table} table
 * @property {Target[]} [targets]
 * @property {string[]} [peerWins] each place where a peer did better, as a sentence
 * @property {Panel[]} [panels]
 * @property {unknown} [samples] raw measurements, for results.json
 */

/** @typedef {(context: Context) => Promise<Section[]>} Scenario */

/**
 * @typedef {object} Run
 * @property {string[]} setting the command, hardware and versions, a line each
 * @property {Record<string, Section[]>} scenarios
 */

export const FORMAT_NAMES = { jpeg: "JPEG", webp: "WebP", avif: "AVIF", png: "PNG" };

export const MIB = 1024 * 1024;

/** The width of the scenarios that ask for one size. */
export const WIDTH = 800;

export const SRCSET = [320, 640, 768, 1024, 1366, 1920];

/** The quality that Focalis uses when none is asked for. */
export const DEFAULT_QUALITY = 75;
