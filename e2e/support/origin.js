import { once } from "node:events";
import { createServer } from "node:http";

/**
 * An HTTP origin on a free loopback port. `files` maps a decoded path to `{body, headers}` and
 * may be changed while it runs. `requests` lists the paths that were asked for.
 */
export async function startOrigin(scope, files = {}) {
  const requests = [];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url.split("?")[0]);
    requests.push(path);
    const file = files[path];
    if (file) response.writeHead(200, file.headers).end(file.body);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, files, requests };
}
