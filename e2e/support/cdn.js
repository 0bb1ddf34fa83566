import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

export const CDN_TOKEN = "cdn-s3cret-token";

/** What each vendor documents. `perMinute` is a sliding window, which is stricter than Cloudflare's bucket. */
const VENDORS = {
  fastly: {
    header: "surrogate-key",
    lifetimeHeader: "surrogate-control",
    tagsOf: (header) => header.split(" "),
    endpoint: "/service/the-id/purge",
    isAuthorized: (headers) => headers["fastly-key"] === CDN_TOKEN,
    field: "surrogate_keys",
    perCall: 256,
    config: (url) => `[cdn.fastly]\nservice_id = "the-id"\ntoken = "${CDN_TOKEN}"\napi_url = "${url}"\n`,
  },
  cloudflare: {
    header: "cache-tag",
    lifetimeHeader: "cdn-cache-control",
    tagsOf: (header) => header.toLowerCase().split(","),
    endpoint: "/client/v4/zones/the-id/purge_cache",
    isAuthorized: (headers) => headers.authorization === `Bearer ${CDN_TOKEN}`,
    field: "tags",
    perCall: 100,
    config: (url, perMinute) =>
      `[cdn.cloudflare]\nzone_id = "the-id"\ntoken = "${CDN_TOKEN}"\napi_url = "${url}/client/v4"\n` +
      (perMinute === 5 ? "" : `requests_per_minute = ${perMinute}\n`),
  },
};

/**
 * A cache that purges by tag, with its vendor's API. `get(edge, target)` goes through it.
 * `faults` lists each breach of the vendor's rules, and `calls` each purge that was accepted.
 * While `outage` is `{status, headers}`, the API answers with that.
 */
export async function startCdn(scope, name, { perMinute = Infinity } = {}) {
  const vendor = VENDORS[name];
  const objects = new Map();
  const cdn = { objects, calls: [], refused: [], faults: [], outage: undefined };
  const arrivals = [];

  function judge(request, body) {
    arrivals.push(Date.now());
    const tags = body[vendor.field];
    if (request.method !== "POST" || request.url !== vendor.endpoint) return `${request.method} ${request.url}`;
    if (!vendor.isAuthorized(request.headers)) return "no token";
    if (request.headers["content-type"] !== "application/json") return "not JSON";
    if (Object.keys(body).length !== 1 || !(tags?.length > 0 && tags.length <= vendor.perCall)) return "a bad list of tags";
    if (!tags.every((tag) => /^[!-+\--~]{1,1024}$/.test(tag))) return "a bad tag";
    if (arrivals.filter((time) => time > Date.now() - 60_000).length > perMinute) return "too many calls";
  }

  const server = createServer(async (request, response) => {
    const body = JSON.parse(await text(request));
    const fault = judge(request, body);
    if (fault) cdn.faults.push(fault);
    const refusal = fault ? { status: 400 } : cdn.outage;
    if (refusal) {
      cdn.refused.push(Date.now());
      return response.writeHead(refusal.status, refusal.headers).end(JSON.stringify({ success: false, errors: [] }));
    }
    const tags = body[vendor.field].flatMap(vendor.tagsOf);
    for (const [target, object] of objects) if (tags.some((tag) => object.tags.includes(tag))) objects.delete(target);
    cdn.calls.push({ time: Date.now(), tags });
    response.end(JSON.stringify({ success: true }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => {
    server.closeAllConnections();
    server.close();
  });
  cdn.config = vendor.config(`http://127.0.0.1:${server.address().port}`, Math.min(perMinute, 6000));

  /** `beforeStoring` holds the answer up between the edge and the cache. `lifetime` overrides the answer's. */
  cdn.get = async (edge, target, { beforeStoring, lifetime } = {}) => {
    const held = objects.get(target);
    if (held && Date.now() < held.expires) return held.body;
    const response = await edge.fetch(target);
    const body = Buffer.from(await response.arrayBuffer());
    const header = response.headers.get(vendor.header) ?? "";
    if (!response.ok || !header || header.length > 16_384) cdn.faults.push(`${target}: ${response.status}, ${header.length} bytes of tags`);
    await beforeStoring?.();
    const seconds = lifetime ?? /max-age=(\d+)/.exec(response.headers.get(vendor.lifetimeHeader))?.[1] ?? 0;
    objects.set(target, { body, tags: vendor.tagsOf(header), expires: Date.now() + seconds * 1000 });
    return body;
  };
  return cdn;
}
