import { once } from "node:events";
import { connect } from "node:http2";

/** An HTTP/2 session with `edge`. `get` gives a `Response`, as `fetch` does. */
export async function openHttp2(scope, edge, options = {}) {
  const session = connect(edge.url, options);
  scope.after(() => session.destroy());
  await once(session, "connect");
  session.on("error", () => {});

  async function get(path) {
    const stream = session.request({ ":path": path });
    const [head] = await once(stream, "response");
    const headers = Object.entries(head).filter(([name]) => !name.startsWith(":"));
    return new Response(Buffer.concat(await stream.toArray()), { status: head[":status"], headers });
  }
  return { session, get };
}
