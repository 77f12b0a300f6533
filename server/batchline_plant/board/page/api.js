// Calls to PlantService and to the board's own routes. Messages are in protobuf's JSON form, which
// leaves out whatever is empty or 0, and writes 64-bit numbers as text.

/** @typedef {Record<string, any>} Data */
/** @typedef {{field: string, description: string, reason?: string}} FieldError */

const ROOT = new URL("./", import.meta.url);
const SERVICE = new URL("../batchline.v1.PlantService/", ROOT);
const READS = /^(Estimate|Get|List|Compare)/;
const PAGE_SIZE = 5000;
const RETRY_PAUSES = [300, 1000];
const LONGEST_WATCH_PAUSE = 3000;

/** A call that has failed. `code` is Connect's, such as "not_found", and `reason` is stable. */
export class Refusal extends Error {
  /** @param {{message: string, code?: string, reason?: string, fieldViolations?: FieldError[]}} error */
  constructor({ message, code = "invalid_argument", reason = "", fieldViolations = [] }) {
    super(message);
    this.code = code;
    this.reason = reason;
    this.fields = fieldViolations;
  }

  /** True if the same call may well work later. A write may then have been taken, or not. */
  get isTemporary() {
    return ["unavailable", "deadline_exceeded", "resource_exhausted"].includes(this.code);
  }
}

const unreachable = () =>
  new Refusal({ code: "unavailable", message: "Batchline cannot be reached. Try again in a moment." });

/** A server that is going down words that for programs. @param {any} error */
const refusalOf = (error) => (error.reason === "SHUTTING_DOWN" ? unreachable() : new Refusal(error));

let secret = () => "";

/** @param {() => string} source Gives the API key or the link's secret that is sent with each call. */
export function useKey(source) {
  secret = source;
}

/** `crypto.randomUUID` is missing on a page that is served without TLS. */
export const newId = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @param {number} milliseconds */
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * @param {URL} url
 * @param {Data} data
 * @param {AbortSignal} [signal]
 */
async function post(url, data, signal) {
  const headers = { "content-type": "application/json", ...(secret() && { authorization: `Bearer ${secret()}` }) };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(data), signal }).catch(() => {
    throw unreachable();
  });
  if (response.ok) return response;
  const text = await response.text().catch(() => "");
  if (response.status === 413) throw new Refusal({ message: "That is larger than the server takes." });
  // A proxy in front of a server that is down answers with a page of its own.
  if (!response.headers.get("content-type")?.includes("json") || !text) {
    throw response.status >= 500 ? unreachable() : new Refusal({ code: "unknown", message: text.slice(0, 200) });
  }
  throw refusalOf(JSON.parse(text));
}

/**
 * @param {URL} url
 * @param {Data} data
 * @returns {Promise<Data>}
 */
async function exchange(url, data) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await (await post(url, data)).json();
    } catch (error) {
      const refusal = error instanceof Refusal ? error : unreachable();
      if (!refusal.isTemporary || attempt === RETRY_PAUSES.length) throw refusal;
      await pause(RETRY_PAUSES[attempt]);
    }
  }
}

/**
 * Calls PlantService. A write gets a request id unless it has one, so trying again is safe.
 * @param {string} method
 * @param {Data} request
 */
export const call = (method, request) =>
  exchange(new URL(method, SERVICE), READS.test(method) ? request : { requestId: newId(), ...request });

/**
 * Calls a List method, and joins the lists of all its pages.
 * @param {string} method
 * @param {Data} request
 * @param {...string} names The lists in the response. They are in the result even if they are empty.
 * @returns {Promise<Record<string, Data[]>>}
 */
export async function listAll(method, request, ...names) {
  const pages = [await call(method, { ...request, pageSize: PAGE_SIZE })];
  while (pages.at(-1)?.nextPageToken) {
    pages.push(await call(method, { ...request, pageSize: PAGE_SIZE, pageToken: pages.at(-1)?.nextPageToken }));
  }
  return Object.fromEntries(names.map((name) => [name, pages.flatMap((page) => page[name] ?? [])]));
}

/**
 * Calls one of the board's own routes.
 * @param {string} name
 * @param {Data} data
 */
export const route = (name, data = {}) => exchange(new URL(`api/${name}`, ROOT), data);

/**
 * Follows a plant until the function that it returns is called. It connects again by itself.
 * @param {string} name
 * @param {(sequence: number) => void} onSequence Also called on every new connection.
 * @param {(refusal: Refusal) => void} onLost Called whenever the connection ends, or is refused.
 */
export function watch(name, onSequence, onLost) {
  const stopping = new AbortController();
  let failures = 0;
  const follow = async () => {
    const response = await post(new URL("WatchPlant", SERVICE), { name }, stopping.signal);
    const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines.filter(Boolean)) {
        const { error, sequence = 0 } = JSON.parse(line);
        if (error) throw refusalOf(error);
        failures = 0;
        onSequence(Number(sequence));
      }
    }
  };
  (async () => {
    while (!stopping.signal.aborted) {
      const error = await follow().catch((caught) => caught);
      if (stopping.signal.aborted) return;
      onLost(error instanceof Refusal ? error : unreachable());
      await pause(Math.min(250 * 2 ** failures++, LONGEST_WATCH_PAUSE));
    }
  })();
  return () => stopping.abort();
}
