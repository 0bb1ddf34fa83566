// How numbers are written.

/**
 * @param {number} value
 * @param {number} decimals
 */
export const fixed = (value, decimals = 0) =>
  Number.isFinite(value)
    ? value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })
    : "n/a";

/** @param {number} value */
export const times = (value) => `${fixed(value, 2)}×`;

/** @param {number} bytes */
export const kilobytes = (bytes) => fixed(bytes / 1000, 1);

/**
 * A ratio as a signed change: 1.03 is "+3.0%".
 * @param {number} ratio
 */
export const change = (ratio) =>
  Number.isFinite(ratio) ? `${ratio < 1 ? "−" : "+"}${fixed(Math.abs(ratio - 1) * 100, 1)}%` : "n/a";
