// Asks the bridge for JSON, and says why that has failed.

const TIMEOUT_MS = 15_000;
/** The wait after a 401. It is long, because each try makes the browser ask for the password again. */
export const LOGIN_RETRY_MS = 30_000;
const MAX_REASON_CHARACTERS = 300;

/** An error response, from the bridge or from a proxy in front of it. */
export class Refusal extends Error {
  /** @param {number} status @param {string} reason Empty if the response gives none. */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/** @param {unknown} error */
export function isLoginNeeded(error) {
  return error instanceof Refusal && error.status === 401;
}

/** The bridge's errors are plain text. A proxy's page of HTML is of no use here. @param {Response} response */
export async function refusalOf(response) {
  const isPlain = response.headers.get("content-type")?.startsWith("text/plain");
  return new Refusal(response.status, isPlain ? (await response.text()).trim().slice(0, MAX_REASON_CHARACTERS) : "");
}

/** Throws a `Refusal` for an error response. @param {string} path @param {AbortSignal} signal */
export async function get(path, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(path, { signal });
  if (!response.ok) throw await refusalOf(response);
  return response;
}

/**
 * The URL of a part of a UPS's history.
 * @param {string} id @param {string} route @param {Record<string, string>} query
 */
export function historyUrl(id, route, query = {}) {
  const parameters = String(new URLSearchParams(query));
  return `api/ups/${id}/${route}${parameters && `?${parameters}`}`;
}

/** The query for a span of time, given in milliseconds. @param {number} since @param {number} until */
export function between(since, until) {
  return { since: new Date(since).toISOString(), until: new Date(Math.max(since, until)).toISOString() };
}

/** @param {string} id @param {string} route @param {Record<string, string>} query */
export async function getHistory(id, route, query) {
  return (await get(historyUrl(id, route, query))).json();
}

/**
 * Follows a list's `Link` headers, for at most `maxPages` pages.
 * @param {string} id @param {string} route @param {Record<string, string>} query @param {number} maxPages
 */
export async function getPages(id, route, query, maxPages) {
  const entries = [];
  /** @type {string | undefined} */
  let url = historyUrl(id, route, query);
  for (let page = 0; url && page < maxPages; page++) {
    const response = await get(url);
    entries.push(...(await response.json()));
    const next = /<(.+)>; rel="next"/.exec(response.headers.get("link") ?? "")?.[1];
    url = next && historyUrl(id, next);
  }
  return { entries, isComplete: !url };
}
