/** @type {import("next").NextConfig} */
export default {
  basePath: "/shop",
  images: { remotePatterns: [{ protocol: "http", hostname: "127.0.0.1" }], dangerouslyAllowLocalIP: true },
  // Else Next.js takes the repository, which has a lock file too, for the site's root.
  turbopack: { root: import.meta.dirname },
  experimental: { cpus: 1 },
};
