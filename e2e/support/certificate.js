import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { run } from "./programs.js";

const REQUEST = [
  ...["req", "-x509", "-nodes", "-days", "1", "-subj", "/CN=test", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
  ...["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"],
];

/** Writes a new self-signed certificate for 127.0.0.1. `cert` and `key` are paths, `ca` is its text. */
export async function issueCertificate(directory) {
  const [cert, key] = [join(directory, "cert.pem"), join(directory, "key.pem")];
  await run("openssl", [...REQUEST, "-out", cert, "-keyout", key]);
  return { cert, key, ca: await readFile(cert) };
}
