// Requests to the server, with the key if there is one.

const KEY = "barstress-key";
const PATIENCE_MS = 45_000;
const PAGE_SIZE = 5000;
const NO_ANSWER =
  "The server does not answer. Check the network, and that barstress is still running.";

/** `status` is 0 where no answer came. */
export class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** A mistake in a form, found before anything is sent. */
export class InputError extends ApiError {
  constructor(detail) {
    super(422, detail);
  }
}

export const storedKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function storeKey(key, remember) {
  forgetKey();
  (remember ? localStorage : sessionStorage).setItem(KEY, key);
}

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

/** A template tag that quotes each name in a path. */
export const path = (parts, ...names) =>
  String.raw({ raw: parts }, ...names.map(encodeURIComponent));

export function withQuery(address, query = {}) {
  const pairs = Object.entries(query)
    .flatMap(([key, values]) => [values].flat().map((value) => [key, value]))
    .filter(([, value]) => value != null && value !== "");
  return pairs.length ? `${address}?${new URLSearchParams(pairs)}` : address;
}

const accepted = new WeakSet();
/** Whether the server has stored a change, but not yet worked out its results. */
export const isPending = (answer) => accepted.has(answer);

async function send(address, { key = storedKey(), headers = {}, read = "json", ...options }) {
  if (key) headers.Authorization = `Bearer ${key}`;
  let response;
  try {
    // Addresses are relative, so that the page works under a proxy's prefix.
    response = await fetch(address, { cache: "no-store", headers, ...options });
    if (response.ok) {
      const answer = await response[read]();
      if (response.status === 202) accepted.add(answer);
      return answer;
    }
  } catch {
    throw new ApiError(0, NO_ANSWER);
  }
  const problem = await response.json().catch(() => null);
  const detail = problem?.detail ?? `The server answered ${response.status}. Its log says why.`;
  throw new ApiError(response.status, String(detail));
}

export const get = (address, query, key) =>
  send(withQuery(address, query), { key, signal: AbortSignal.timeout(PATIENCE_MS) });

export async function getAll(address, query) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(address, { ...query, limit: PAGE_SIZE, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

export function post(address, body) {
  if (body === undefined || body instanceof FormData) {
    return send(address, { method: "POST", body });
  }
  const headers = { "Content-Type": "application/json" };
  return send(address, { method: "POST", headers, body: JSON.stringify(body) });
}

export const getBlob = (address) => send(address, { read: "blob" });
