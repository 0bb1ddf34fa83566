// A client that asks and never reads. Node's sockets read ahead and cannot set a segment size, so this is libc's.
import koffi from "koffi";

const libc = koffi.load("libc.so.6");
const socket = libc.func("int socket(int domain, int type, int protocol)");
const setOption = libc.func("int setsockopt(int fd, int level, int name, const int *value, uint32_t length)");
const connect = libc.func("int connect(int fd, const void *address, uint32_t length)");
const send = libc.func("long send(int fd, const void *bytes, size_t length, int flags)");
const receive = libc.func("long recv(int fd, _Out_ void *bytes, size_t length, int flags)");
const close = libc.func("int close(int fd)");

const [AF_INET, SOCK_STREAM, IPPROTO_TCP, TCP_MAXSEG, MSG_DONTWAIT] = [2, 1, 6, 2, 0x40];

/**
 * With loopback's 64 kB segments the kernel buffers megabytes for each connection. The edge would
 * then hold little of the answer, and thousands of clients would exhaust the machine's TCP memory.
 */
const ETHERNET_SEGMENT = Int32Array.of(1460);

/** @param {number} port */
function loopback(port) {
  const address = Buffer.alloc(16);
  address.writeUInt16LE(AF_INET, 0);
  address.writeUInt16BE(port, 2);
  address.set([127, 0, 0, 1], 4);
  return address;
}

/**
 * @param {string} url on loopback
 * @returns {() => number | undefined} hangs up, and gives the status that had come, or 0 if it was closed without one
 */
export function askWithoutReading(url) {
  const { host, port, pathname, search } = new URL(url);
  const request = Buffer.from(`GET ${pathname}${search} HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
  const address = loopback(Number(port));
  const fd = socket(AF_INET, SOCK_STREAM, 0);
  const asked =
    setOption(fd, IPPROTO_TCP, TCP_MAXSEG, ETHERNET_SEGMENT, 4) === 0 &&
    connect(fd, address, address.length) === 0 &&
    send(fd, request, request.length, 0) === request.length;
  if (!asked) throw new Error(`could not ask for ${url}: errno ${koffi.errno()}`);

  /** @type {{ status: number | undefined } | undefined} */
  let left;
  return () => (left ??= { status: hangUp(fd) }).status;
}

/** @param {number} fd */
function hangUp(fd) {
  const head = Buffer.alloc("HTTP/1.1 200".length);
  const length = receive(fd, head, head.length, MSG_DONTWAIT);
  const isWaiting = length < 0 && koffi.errno() === koffi.os.errno.EAGAIN;
  close(fd);
  if (isWaiting) return undefined;
  return length === head.length ? Number(head.toString().slice(-3)) : 0;
}
