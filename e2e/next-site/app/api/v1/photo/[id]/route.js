import { readFile } from "node:fs/promises";

/**
 * @param {Request} request
 * @param {{params: Promise<{id: string}>}} context
 */
export async function GET(request, { params }) {
  const picture = await readFile(`pictures/${Number((await params).id)}.png`);
  return new Response(picture, { headers: { "content-type": "image/png" } });
}
