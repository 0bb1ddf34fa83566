// Serves Contentful assets by their ids, with one call of the Delivery API for many.
// contentful.toml is the config that goes with it.

/** @import { PreRequest, Request } from "./focalis.js" */
/** @typedef {{ sys: { id: string }, fields?: { file?: { url: string } } }} Asset */

/** The ids that Contentful allows. Any other could add to the list in the API's query. */
const ID = /^[\w.-]{1,64}$/;

/** @type {PreRequest} */
export function preRequest({ variables }) {
  return ID.test(variables.id) ? undefined : { status: 404 };
}

/** @type {Request} */
export async function request(sources, { fetch }) {
  const ids = sources.map(({ variables }) => variables.id);
  const reply = await fetch("api", `/assets?sys.id%5Bin%5D=${ids.join(",")}&select=sys.id,fields.file&limit=${ids.length}`);
  // A throw keeps stale copies in use, where null would drop them.
  if (!reply.ok) throw new Error(`Contentful answered ${reply.status}`);

  /** @type {{ items: Asset[] }} */
  const { items } = await reply.json();
  const files = new Map(items.map(({ sys, fields }) => [sys.id, fields?.file?.url]));
  return ids.map((id) => {
    const source = files.get(id);
    // The webhook purges this key. The lifetime is for when a webhook is lost.
    return source ? { source, keys: [`Asset:${id}`], ttl: 3600 } : null;
  });
}
