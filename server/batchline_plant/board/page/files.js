// Files on their way to and from the board's routes, where they travel in base64.

import { Refusal } from "./api.js";
import { h } from "./dom.js";

/** @param {(file: File) => void} onChosen */
export function chooseFile(onChosen) {
  const input = h("input", { type: "file", onchange: () => input.files[0] && onChosen(input.files[0]) });
  input.click();
}

/**
 * @param {File} file
 * @returns {Promise<{name: string, content: string}>}
 */
export const fileData = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: String(reader.result).split("base64,")[1] ?? "" });
    reader.onerror = () => reject(new Refusal({ message: `${file.name} cannot be read.` }));
    reader.readAsDataURL(file);
  });

/** @param {import("./api.js").Data} data Its `name`, and its `content` in base64. */
export const fileOf = ({ name, content }) =>
  new File([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))], name);

/** @param {import("./api.js").Data} data As for `fileOf`. */
export function saveFile(data) {
  const href = URL.createObjectURL(fileOf(data));
  h("a", { href, download: data.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
