import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

/**
 * As much of S3 as the studio uses. `objects` maps `/bucket/key` to its bytes, and `env` leads an edge here.
 * Every request for which `refuses(request)` holds gets a 403.
 */
export async function startBuckets(scope, objects = {}) {
  const buckets = { objects, refuses: () => false };
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://s3");
    const [key, body] = [decodeURIComponent(pathname), await buffer(request)];
    if (buckets.refuses(request)) return response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>");
    if (searchParams.has("list-type")) {
      const entry = (name) =>
        `<Contents><Key>${name.slice(key.length + 1)}</Key><Size>${objects[name].length}</Size><LastModified>2024-01-01T00:00:00Z</LastModified></Contents>`;
      const names = Object.keys(objects).filter((name) => name.startsWith(`${key}/`));
      return response.end(`<ListBucketResult>${names.map(entry).join("")}</ListBucketResult>`);
    }
    if (request.method === "PUT") objects[key] = body;
    if (!objects[key]) return response.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
    const sent = request.method === "PUT" ? "" : objects[key];
    const etag = `"${createHash("md5").update(objects[key]).digest("hex")}"`;
    response.writeHead(200, { etag, "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT", "content-length": sent.length }).end(sent);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const env = { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "secret", AWS_REGION: "us-east-1" };
  return Object.assign(buckets, { env });
}
