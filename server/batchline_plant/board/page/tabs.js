// The board's views, in the order of their tabs.

import { listsTab } from "./lists.js";
import { ordersTab } from "./orders/tab.js";
import { planTab } from "./plan/tab.js";
import { journalTab } from "./reports/tab.js";
import { scenariosTab } from "./scenarios.js";
import { setupTab } from "./setup.js";
import { plantTab } from "./tables/tab.js";

/**
 * @typedef {object} Tab
 * @property {string} id What the address ends in while it is shown.
 * @property {string} label
 * @property {(section: HTMLElement) => () => void} mount Fills its section, once. What it returns is
 *   called whenever the tab is shown, and after every change while it is.
 */

/** @type {Tab[]} */
export const TABS = [planTab, ordersTab, listsTab, journalTab, scenariosTab, plantTab, setupTab];

export const shownTab = () => TABS.find(({ id }) => `#${id}` === location.hash) ?? TABS[0];
