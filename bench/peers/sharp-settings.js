/** sharp's fastest settings for the look of JPEG quality 75. PNG serves only as a reference. */
export const TUNED = {
  jpeg: { quality: 75 },
  webp: { quality: 81, effort: 2 },
  avif: { quality: 64, effort: 0, chromaSubsampling: "4:2:0" },
  png: { compressionLevel: 1 },
};
