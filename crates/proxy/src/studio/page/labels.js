/** Numbers and names as an editor reads them. */

/** @param {number} bytes */
export function bytesLabel(bytes) {
  if (bytes < 1000) return `${bytes} B`;
  const [amount, unit] = bytes < 999_500 ? [bytes / 1e3, "kB"] : [bytes / 1e6, "MB"];
  return `${amount.toFixed(amount < 10 ? 1 : 0)} ${unit}`;
}

/**
 * @param {number} bytes
 * @param {number} sourceBytes
 */
export function savingLabel(bytes, sourceBytes) {
  if (bytes > sourceBytes) return `${bytesLabel(bytes - sourceBytes)} more`;
  return `${Math.floor(100 * (1 - bytes / sourceBytes))}% saved`;
}

/** @param {{ width: number, height: number }} size */
export function sizeLabel({ width, height }) {
  return `${width} × ${height}`;
}

/** @param {string} format A name such as "jpeg", or a media type. */
export function formatLabel(format) {
  const name = format.replace(/^.*\/|[+;].*$/g, "").toUpperCase();
  return { WEBP: "WebP", JXL: "JPEG XL", PLAIN: "Text" }[name] ?? name;
}

/** @param {string} path */
export function fileName(path) {
  return path.slice(path.lastIndexOf("/") + 1) || path;
}
