// Calls to the command that serves this page.

// The key comes in the address that the command opens. Only this origin can read it back.
function key() {
  const given = new URLSearchParams(location.hash.slice(1)).get("key");
  if (given) {
    localStorage.setItem("key", given);
    history.replaceState(null, "", "/");
  }
  return localStorage.getItem("key") ?? "";
}

export class Refusal extends Error {
  constructor(lines) {
    super(lines.join("\n"));
    this.lines = lines;
  }
}

async function send(path, options = {}) {
  const response = await fetch(`/api/${path}`, { ...options, headers: { authorization: `Bearer ${key()}` } }).catch(
    () => {
      throw new Refusal(["The board has stopped. Your work is kept: run batchline board again."]);
    },
  );
  if (response.ok) return response;
  throw new Refusal([await response.text()]);
}

// A browser logs every failed status as an error, so bad input comes back as data.
async function parsed(response) {
  const answer = await response.json();
  if (answer.refused) throw new Refusal(answer.refused);
  return answer;
}

export const get = async (path) => parsed(await send(path));
export const post = async (path, fields = {}) =>
  parsed(await send(path, { method: "POST", body: JSON.stringify(fields) }));
export const upload = async (path, file) =>
  parsed(await send(`${path}?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file }));

export async function download(kind) {
  const response = await send(`download/${kind}`);
  const name = response.headers.get("x-file-name");
  if (!name) return parsed(response);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
