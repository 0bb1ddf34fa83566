// Averages, seeded randomness and interpolation.

/** @param {number[]} values */
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @param {number[]} values */
export const mean = (values) => sum(values) / values.length;

/** @param {number[]} values */
export const geomean = (values) => Math.exp(mean(values.map(Math.log)));

/**
 * The nearest-rank percentile, which is always a value that was measured.
 * @param {number[]} values
 * @param {number} percent
 */
export function percentile(values, percent) {
  const rank = Math.max(1, Math.ceil((percent * values.length) / 100));
  return values.toSorted((a, b) => a - b)[rank - 1] ?? NaN;
}

/** @param {number[]} values */
export const median = (values) =>
  (percentile(values, 50) -
    percentile(
      values.map((value) => -value),
      50,
    )) /
  2;

/**
 * Numbers from 0 up to 1, the same on every run.
 * @param {number} seed
 * @returns {() => number}
 */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b9) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/**
 * @template T
 * @param {readonly T[]} items
 * @param {() => number} random
 */
export const pick = (items, random) => items[Math.floor(random() * items.length)];

/**
 * @template T
 * @param {readonly T[]} items
 * @param {() => number} random
 */
export function shuffled(items, random) {
  const keyed = items.map((item) => ({ item, key: random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

/** @typedef {{ bytes: number, score: number }} Encoded */

const QUALITY_STEP = 4;

/**
 * The bytes an encoder needs for a score. Walks from a known quality until two qualities enclose
 * the score, then interpolates the logarithm of their sizes.
 * @param {number} score
 * @param {Encoded & { quality: number }} start
 * @param {(quality: number) => Promise<Encoded>} encode
 * @returns {Promise<number | undefined>} undefined if no quality gives that score
 */
export async function bytesAtScore(score, start, encode) {
  if (score === start.score) return start.bytes;
  const direction = Math.sign(score - start.score);
  for (let near = start; ;) {
    const quality = Math.min(100, Math.max(1, near.quality + direction * QUALITY_STEP));
    if (quality === near.quality) return undefined;
    const far = { ...(await encode(quality)), quality };
    if (direction * (far.score - score) >= 0) {
      return near.bytes * (far.bytes / near.bytes) ** ((score - near.score) / (far.score - near.score));
    }
    near = far;
  }
}

/**
 * Draws items in proportion to their weights.
 * @template T
 * @param {readonly T[]} items
 * @param {(item: T, index: number) => number} weightOf
 * @param {() => number} random
 */
export function weighted(items, weightOf, random) {
  let total = 0;
  const bounds = items.map((item, index) => (total += weightOf(item, index)));
  return () => {
    const point = random() * total;
    return items[bounds.findIndex((bound) => point < bound)];
  };
}
