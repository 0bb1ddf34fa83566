/** Symbols 0 to 7, each coded as itself in four bits. It serves for DC and for AC. */
const HUFFMAN_TABLE = [0, 0, 0, 8, ...Array(12).fill(0), 0, 1, 2, 3, 4, 5, 6, 7];

const word = (number) => [number >> 8, number & 255];
const segment = (marker, payload) => [0xff, marker, ...word(payload.length + 2), ...payload];

/** The bits of a coefficient that follows no zeros. Of 0, they end an AC block. */
function coded(value) {
  const length = 32 - Math.clz32(Math.abs(value));
  const bits = length ? (value < 0 ? value + 2 ** length - 1 : value).toString(2).padStart(length, "0") : "";
  return length.toString(2).padStart(4, "0") + bits;
}

function scan(first, last, blocks) {
  const bits = blocks.flat().map(coded).join("");
  const bytes = bits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "1"), 2));
  return [...segment(0xda, [1, 1, 0, first, last, 0]), ...bytes.flatMap((byte) => (byte === 255 ? [255, 0] : [byte]))];
}

/**
 * A grey progressive JPEG of strong grain that brightens downwards, in three scans. Its sides are
 * multiples of 8, and `random(n)` gives a whole number below `n`.
 */
export function progressiveJpeg(width, height, random) {
  const each = (block) => Array.from({ length: (width * height) / 64 }, (_, index) => block(index));
  const grain = () => [...Array.from({ length: 4 }, () => (2 + random(4)) * (random(2) ? 1 : -1)), 0];
  return Buffer.from([
    ...[0xff, 0xd8],
    ...segment(0xdb, [0, ...Array(64).fill(16)]),
    ...segment(0xc2, [8, ...word(height), ...word(width), 1, 1, 0x11, 0]),
    ...segment(0xc4, [0x00, ...HUFFMAN_TABLE, 0x10, ...HUFFMAN_TABLE]),
    ...scan(0, 0, each((index) => [index % 50 ? 0 : 1])),
    ...scan(1, 5, each(grain)),
    ...scan(6, 63, each(grain)),
    ...[0xff, 0xd9],
  ]);
}
