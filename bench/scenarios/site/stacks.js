// What serves the site. Each stack keeps its directory from one start to the next.
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { startWatchedEdge } from "../../lib/edge.js";
import { fetchOk } from "../../lib/http.js";
import { startNginx } from "../../lib/nginx.js";
import { WARM_UP } from "../../lib/photos.js";
import { FOCALIS, TUNED_SHARP } from "../../lib/servers.js";

/** @import { Context } from "../../lib/context.js" */
/** @import { Server } from "../../lib/process.js" */

/**
 * @typedef {object} Running
 * @property {Server[]} servers the one that visitors reach first; the CPU of all counts
 * @property {() => Promise<void>} finish waits for work that goes on after the answers
 * @property {() => Promise<number>} [renders] so far. Without it, each miss is a render
 */

/** @typedef {{ name: string, start: () => Promise<Running> }} Stack */

/**
 * @param {Context} context whose origin is a URL
 * @returns {Stack}
 */
export function nginxWithSharp(context) {
  const prefix = mkdtempSync(join(context.scratch, "nginx-"));
  return {
    name: "nginx + sharp",
    async start() {
      const sharp = await TUNED_SHARP.start(context);
      const nginx = await startNginx(context, sharp, { sendfile: "on", prefix });
      await warmUp(context, nginx);
      return { servers: [nginx, sharp], finish: async () => {} };
    },
  };
}

/**
 * @param {Context} context whose origin is a URL
 * @param {{ name: string, cacheMiB: number, disk?: boolean, refine?: boolean }} settings
 * @returns {Stack}
 */
export function focalis(context, { name, cacheMiB, disk = false, refine = false }) {
  const flags = ["--cache-size", `${cacheMiB}MiB`, "--refine", String(refine)];
  if (disk) flags.push("--cache-dir", mkdtempSync(join(context.scratch, "cache-")));
  return {
    name,
    async start() {
      const edge = await startWatchedEdge(context, flags);
      const finish = async () => {
        if (refine) await edge.drained("refine");
        if (disk) await edge.drained("disk");
      };
      await warmUp(context, edge);
      await finish();
      return { servers: [edge], finish, renders: () => edge.metric("renders_total") };
    },
  };
}

/**
 * @param {Context} context
 * @param {Server} server
 */
async function warmUp({ options }, { url }) {
  for (const format of options.formats) {
    for (const width of [64, 96, 128]) await fetchOk(url + FOCALIS.path(WARM_UP, width, format));
  }
}
