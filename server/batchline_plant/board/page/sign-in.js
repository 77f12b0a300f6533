// The key that the page sends with its calls. Only pages of this origin can read it back.

import { Refusal } from "./api.js";
import { field, sentence } from "./dialogs.js";
import { fill, h } from "./dom.js";

export const storedKey = () => localStorage.getItem("key") ?? "";

/**
 * Stores a secret that came in the address, and takes it out of there and of the browser's history.
 * @param {"key" | "link"} name
 */
export function takeFromAddress(name) {
  const given = new URLSearchParams(location.hash.slice(1)).get(name);
  if (!given) return false;
  localStorage.setItem(name, given);
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}

export function signOut() {
  for (const name of ["key", "person", "plant"]) localStorage.removeItem(name);
  location.assign("./");
}

/**
 * Asks for a key, until `enter` takes one.
 * @param {HTMLElement} section
 * @param {() => Promise<unknown>} enter
 */
export function signIn(section, enter) {
  const key = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const problem = h("p.bad", { role: "alert" });
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    localStorage.setItem("key", key.value.replace(/[^!-~]/g, ""));
    try {
      await enter();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      localStorage.removeItem("key");
      fill(problem, error.reason === "KEY_REFUSED" ? "This server has no such key." : sentence(error.message));
    }
  };
  const hint = "Whoever runs this server gives you one. It stays in this browser until you sign out.";
  const parts = [h("h2", "Sign in"), field("Your key", key, hint), problem, h("button.primary", "Sign in")];
  fill(section, h("form.card.sign-in", { onsubmit }, parts));
  key.focus();
}
