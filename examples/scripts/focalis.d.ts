// The two hooks of a route's script. docs/scripts.md says when each runs.

/** The route's path and query variables, decoded. */
export type Variables = Record<string, string>;

export interface Asked {
  /** The public path, decoded. */
  path: string;
  /** The URL's parameters, decoded. Of several with one name, the last counts. */
  query: Record<string, string | undefined>;
  variables: Variables;
}

export interface Shaped {
  /** A path at the route's origin, such as `/folder/file.jpg`. It is not percent-encoded. */
  source?: string;
  /** Focalis's own image parameters, or `preset`. They override the URL's. */
  params?: Record<string, string | number | boolean | undefined>;
  /** Surrogate keys. */
  keys?: string[];
}

export type Verdict = Shaped | { status: 403 | 404 } | null | undefined | void;

/** A pure function of the URL. Its answers are kept, so it does not run for every request. */
export type PreRequest = (asked: Asked) => Verdict;

export interface Source {
  /** Where the route would look without this hook. */
  source: string;
  variables: Variables;
}

export interface Found {
  /** The name of an origin. The default is the route's. */
  origin?: string;
  /** A path at that origin, not percent-encoded, or a URL below its base, which is asked for as it is. */
  source?: string;
  /** Surrogate keys, beside those that the file's origin sends. */
  keys?: string[];
  /** From 0 to 1. It wins over the origin's point. */
  focal?: { x: number; y: number } | null;
  /** How many seconds this is fresh. The default is the file's own lifetime. */
  ttl?: number;
}

export interface FetchOptions {
  method?: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** The origin's own headers and token win over these. */
  headers?: Record<string, string>;
  body?: string;
}

export interface Reply {
  status: number;
  /** Whether the status is 2xx. A redirect is not followed. */
  ok: boolean;
  /** By lower-case name, or through `get`. */
  headers: Record<string, string | undefined> & { get(name: string): string | null };
  text(): Promise<string>;
  json(): Promise<any>;
}

/** `path` lies below the named HTTP origin's base, may have a query, and is written as in a URL. */
export type Fetch = (origin: string, path: string, options?: FetchOptions) => Promise<Reply>;

/** `null`, `undefined` and `false` are a 404. */
export type Results = (Found | null | undefined | false)[];

/** Runs for sources that are missing or stale, and gives one result for each, in order. */
export type Request = (sources: Source[], tools: { fetch: Fetch }) => Promise<Results>;
