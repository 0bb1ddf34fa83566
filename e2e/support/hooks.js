// Each signer takes a body and a secret, and gives the `{path, headers}` of a vendor's request.

import { signRequest } from "@contentful/node-apps-toolkit";
import { encodeSignatureHeader, SIGNATURE_HEADER_NAME } from "@sanity/webhook";
import cloudinary from "cloudinary";

export function signForContentful(topic, query = "") {
  return (body, secret) => {
    const path = `/_focalis/hooks/contentful${query}`;
    const headers = { "content-type": "application/vnd.contentful.management.v1+json", "x-contentful-topic": topic };
    const context = { spaceId: "space", envId: "master", userId: "user" };
    return {
      path,
      headers: { ...headers, ...signRequest(secret, { method: "POST", path, headers, body }, Date.now(), context) },
    };
  };
}

export async function signForSanity(body, secret) {
  const signature = await encodeSignatureHeader(body, Date.now(), secret);
  return { path: "/_focalis/hooks/sanity", headers: { [SIGNATURE_HEADER_NAME]: signature } };
}

export function signForCloudinary(algorithm) {
  return (body, secret) => {
    const timestamp = Math.floor(Date.now() / 1000);
    const options = { api_secret: secret, signature_algorithm: algorithm };
    const signature = cloudinary.v2.utils.webhook_signature(body, timestamp, options);
    return {
      path: "/_focalis/hooks/cloudinary",
      headers: { "x-cld-timestamp": timestamp, "x-cld-signature": signature },
    };
  };
}
