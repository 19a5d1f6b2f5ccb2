// Requests to the program. Addresses are relative, and so carry the token in the page's own.

/** @typedef {Record<string, string>} Query */

/** @type {(route: string, query: Query) => string} */
export const address = (route, query) => `${route}?${new URLSearchParams(query)}`;

/** @type {(url: string, options?: RequestInit) => Promise<Response>} */
async function send(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("batchfit does not answer. If its window was closed, start it again; your choices are saved.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @type {<T>(route: string, query?: Query) => Promise<T>} */
export const get = async (route, query = {}) => (await send(address(route, query))).json();

/** @type {<T>(route: string, query: Query, body?: object) => Promise<T>} */
export async function post(route, query, body) {
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return (await send(address(route, query), { method: "POST", body: content })).json();
}

/** Fetched first, so that a refusal is shown and not saved as the file. @type {(query: Query, name: string) => Promise<void>} */
export async function download(query, name) {
  const href = URL.createObjectURL(await (await send(address("download", query))).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
