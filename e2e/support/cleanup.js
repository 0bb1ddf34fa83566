import { after } from "node:test";

/**
 * A stand-in for a test's context, for things that all the tests of a file share.
 * Call it at the top level of the file.
 */
export function fileScope() {
  const steps = [];
  after(async () => {
    for (const step of steps.reverse()) await step();
  });
  return { after: (step) => steps.push(step) };
}
