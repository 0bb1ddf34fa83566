// nginx's proxy_cache in front of another server.
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pinnedTo, startServer } from "./process.js";

/** @import { Context } from "./context.js" */
/** @import { Server } from "./process.js" */

/**
 * It is spared `Vary`, the access log, reopening files and reconnecting, and it evicts nothing.
 * `tcp_nopush` stays off: it stalls some sizes by 40 ms.
 * @param {Context} context
 * @param {Server} upstream
 * @param {object} options
 * @param {"on" | "off"} options.sendfile
 * @param {number} [options.core]
 * @param {string} [options.prefix] its directory, where it finds what an earlier run has cached
 */
export function startNginx({ scratch }, upstream, { sendfile, core, prefix = mkdtempSync(join(scratch, "nginx-")) }) {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  return startServer((port) => {
    const config = `
      ${process.getuid?.() === 0 ? "user root;" : ""}
      daemon off; worker_processes 1; pid nginx.pid;
      events { worker_connections 1024; }
      http {
        access_log off; sendfile ${sendfile}; tcp_nopush off; tcp_nodelay on;
        output_buffers 2 128k; keepalive_requests 100000000;
        open_file_cache max=800 inactive=10m; open_file_cache_valid 10m;
        ${temporary.join(" ")}
        proxy_cache_path cache keys_zone=images:8m inactive=1d use_temp_path=off;
        upstream pictures { server 127.0.0.1:${upstream.port}; keepalive 16; keepalive_timeout 4s; }
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass http://pictures; proxy_http_version 1.1; proxy_set_header Connection "";
            proxy_cache images; proxy_cache_key $request_uri; proxy_cache_valid 200 1d; proxy_cache_lock on;
            proxy_ignore_headers Vary Cache-Control Expires;
            proxy_hide_header Cache-Status;
            add_header Cache-Status "nginx; $upstream_cache_status";
          }
        }
      }`;
    writeFileSync(join(prefix, "nginx.conf"), config);
    return [...pinnedTo(core), "nginx", "-p", prefix, "-c", "nginx.conf", "-e", "stderr"];
  });
}
