import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";

/** A bare connection to `edge` that has sent `text`. `closed` gives all that came back. */
export async function openSocket(scope, edge, text = "") {
  const socket = connect(new URL(edge.url).port, "127.0.0.1").setEncoding("latin1");
  scope.after(() => socket.destroy());
  let received = "";
  socket.on("data", (data) => (received += data)).on("error", () => {});
  const closed = new Promise((resolve) => socket.on("close", () => resolve(received)));
  await once(socket, "connect");
  if (text) socket.write(text);
  return { socket, closed };
}

/** Sends a byte on each connection five times a second, for as long as the test runs. */
export function trickle(scope, connections) {
  const timer = setInterval(() => connections.forEach(({ socket }) => socket.writable && socket.write("a")), 200);
  scope.after(() => clearInterval(timer));
}

/** An origin that has `file` at every path, and holds back those under /held/ until `release()`. */
export async function startGatedOrigin(scope, file) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const held = [];
  const server = createServer(async (request, response) => {
    if (request.url.startsWith("/held/")) {
      held.push(request.url);
      await released;
    }
    response.writeHead(200, file.headers).end(file.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, held, release };
}
