// The board's views, in the order of their tabs.

/**
 * @typedef {object} Tab
 * @property {string} id Also the id of its section.
 * @property {string} label
 * @property {(section: HTMLElement) => () => void} mount Fills its section, once. What it returns is
 *   called whenever the tab is shown, and after every change while it is.
 */

/** @type {Tab[]} */
export const TABS = [];

/** @type {(section: HTMLElement) => void} Offers the ways to a new plant. */
export const welcome = () => {};
