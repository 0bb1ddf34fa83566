import { run } from "./programs.js";

/** Launchers for `startEdge`. */
export const IN_OWN_MOUNTS = ["unshare", "--mount", "--map-root-user"];

/** The reason to skip a test that needs `IN_OWN_MOUNTS`, or false. */
export const noMounts = await run(IN_OWN_MOUNTS[0], [...IN_OWN_MOUNTS.slice(1), "true"]).then(
  () => false,
  () => "this user may not make a mount namespace",
);

export const afterShell = (script) => ["sh", "-c", `${script} && exec "$@"`, "sh"];
