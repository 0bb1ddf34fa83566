import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A TCP relay to a loopback port. `cut()` makes it lose everything without a word, as a broken
 * network does. After `mend()` new connections work, and the old ones stay dead.
 */
export async function startLink(scope, port) {
  const sockets = new Set();
  const track = (socket) => {
    sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => sockets.delete(socket));
  };
  let isCut = false;
  const server = createServer((client) => {
    track(client);
    if (!isCut) client.pipe(track(connect(port, "127.0.0.1"))).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => {
    sockets.forEach((socket) => socket.destroy());
    server.close();
  });
  return {
    port: server.address().port,
    cut() {
      isCut = true;
      sockets.forEach((socket) => socket.unpipe());
    },
    mend: () => (isCut = false),
  };
}
