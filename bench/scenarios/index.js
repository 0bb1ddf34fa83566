// Every scenario by its name for `--only`, in the order in which they run and are reported.
import { auto } from "./auto.js";
import { focal, watermark } from "./features.js";
import { heic } from "./heic.js";
import { hits } from "./hits.js";
import { single, srcset } from "./misses.js";
import { mixed } from "./mixed/index.js";
import { fleet, purgeCost } from "./purge.js";
import { quality, refine, resize } from "./quality.js";
import { scripts } from "./scripts.js";
import { site } from "./site/index.js";
import { sources } from "./sources.js";
import { overload, soak } from "./stress.js";

/** @import { Scenario } from "../lib/context.js" */

/** @type {Record<string, Scenario>} */
export const SCENARIOS = {
  site,
  single,
  srcset,
  sources,
  heic,
  quality,
  resize,
  refine,
  auto,
  watermark,
  focal,
  hits,
  scripts,
  mixed,
  overload,
  soak,
  purge: purgeCost,
  fleet,
};
