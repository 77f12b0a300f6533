// The plant's settings, its clock, and who may do what: people by their keys, and tablets by links.

import { aims } from "./aims.js";
import { call, listAll } from "./api.js";
import { ask, attempt, field, mistake, row, tick } from "./dialogs.js";
import { button, fill, h, link, patch, select, table } from "./dom.js";
import { signOut } from "./sign-in.js";
import { followed, may, refresh, state, write } from "./state.js";
import { howLong, lastPart, lengthBox, lengthIn, lengthUnit, machines, timeBox, timeIn, when } from "./words.js";

/** @import { Data } from "./api.js" */

const ROLES = { ROLE_VIEW: "View", ROLE_REPORT: "View and report", ROLE_PLAN: "View, report and plan" };
const linksOf = followed(() => listAll("ListLinks", { parent: state.plant.name }, "links"));

/** @type {import("./tabs.js").Tab} */
export const setupTab = {
  id: "setup",
  label: "Setup",
  mount(section) {
    const cards = h("div.cards");
    fill(section, cards);
    return () =>
      patch(
        cards,
        [planning(), aims(update), tablets(), people(), plants()].map((parts) => h("div.card", parts)),
      );
  },
};

/** @param {Data} values By field of the plant. @param {Data} plant As it was when they were chosen. */
const update = (values, { name, etag } = state.plant, more = {}) =>
  write("UpdatePlant", { plant: { name, etag, ...values }, updateMask: Object.keys(values).join(), ...more });

/** @param {string | undefined} heldTime Without it, the plant goes by the real clock. */
export async function holdClock(heldTime) {
  const { plant } = await update({ heldTime }, state.plant, { validateOnly: true });
  if (heldTime && Date.parse(plant.nowTime) > Date.parse(heldTime)) {
    throw mistake("heldTime", `cannot be before ${when(plant.nowTime)}, since time does not run back`);
  }
  await update({ heldTime });
}

export function setTime() {
  const { heldTime, nowTime } = state.plant;
  const body = [
    h("p", "A plant in use goes by the real clock. For a trial, hold its clock and move it on by hand."),
    field(
      "It is now",
      timeBox("heldTime", nowTime, { required: true }),
      "Once something is changed at a time, the plant cannot go back before it.",
    ),
    state.clock.dated && heldTime && tick("Go by the real clock again", { name: "runs" }),
  ];
  ask("The plant's time", body, {
    confirm: "Set",
    submit: (values) => holdClock(values.runs ? undefined : timeIn(values, "heldTime")),
  });
}

function planning() {
  const { plant } = state;
  const change = () => {
    const hint = `In ${lengthUnit().word}. Replans and promises keep the loads that start this soon.`;
    const body = [
      field("Frozen period", lengthBox("frozenPeriod", plant.frozenPeriod), hint),
      tick("A load starts and ends only when that is reported", {
        name: "assumeNothing",
        checked: Boolean(plant.assumeNothing),
      }),
    ];
    ask("Settings", body, {
      submit: (values) =>
        update({ frozenPeriod: lengthIn(values, "frozenPeriod"), assumeNothing: Boolean(values.assumeNothing) }, plant),
    });
  };
  return [
    h("h2", "Planning"),
    h("p", `Frozen period: ${Number.parseFloat(plant.frozenPeriod) ? howLong(plant.frozenPeriod) : "none"}.`),
    h(
      "p",
      plant.assumeNothing
        ? "A load starts and ends only when that is reported."
        : "A load that nobody reports on is assumed to run as planned.",
    ),
    h("p", plant.heldTime ? `The clock is held at ${when(plant.nowTime)}.` : "The plant goes by the real clock."),
    may("plan") && h("div.toolbar", button("Change…", change), button("Set the time…", setTime)),
  ];
}

function tablets() {
  const links = (may("plan") && linksOf()?.links) || [];
  const line = (/** @type {Data} */ each) => [
    each.label,
    each.machine ?? "Any",
    button("Revoke…", () => revoke(each), { kind: "link", ariaLabel: `Revoke ${each.label}` }),
  ];
  return [
    h("h2", "Tablets"),
    h("p", "A tablet signs in by a link. It can then see this plant and report on it, in its operator's name."),
    state.host.isLocal &&
      h("p.faint", "This board answers only on this computer. For tablets, put the plant on a server."),
    links.length > 0 && table(["Tablet", "Machine", ""], links.map(line)),
    h(
      "div.toolbar",
      may("plan") && button("Add a tablet…", addTablet),
      h("a", { href: `floor/?plant=${lastPart(state.plant.name)}` }, "Open the floor's page here"),
    ),
  ];
}

function addTablet() {
  const choices = [["", "The operator chooses"], ...machines().map(({ id }) => id)];
  const label = h("input", { name: "label", required: true, maxLength: 128 });
  ask("Add a tablet", row(field("Name", label), field("Machine", select(choices, { name: "machine" }))), {
    confirm: "Make its link",
    async submit(values) {
      const { secret } = await call("CreateLink", { parent: state.plant.name, link: values });
      const value = secret ? new URL(`floor/#link=${secret}`, location.href).href : "";
      const box = h("input", { value, readOnly: true, onfocus: () => box.select() });
      const hint = "Open it once on the tablet. It is shown only now, and whoever has it can report.";
      const body = secret
        ? field("Link", box, hint)
        : h("p.bad", "The link was lost on its way. Revoke it, and add another.");
      await refresh();
      ask(`The link for ${values.label}`, body);
    },
  });
}

/** @param {Data} tablet */
function revoke({ name, label }) {
  ask(`Revoke ${label}?`, h("p", "Its link stops working at once. What it has reported stays."), {
    confirm: "Revoke",
    submit: () => call("DeleteLink", { name }).then(refresh),
  });
}

function people() {
  const { plant } = state;
  const { creator, role, members = [] } = plant;
  if (!creator)
    return [h("h2", "People"), h("p", "Nobody signs in here. On a server with keys, each person has a role.")];
  const others = (/** @type {string} */ key) => members.filter((/** @type {Data} */ member) => member.key !== key);
  const add = () => {
    const key = field(
      "Key's name",
      h("input", { name: "key", required: true }),
      "As the server's list of keys has it.",
    );
    ask("Give a role", row(key, field("Role", select(Object.entries(ROLES), { name: "role" }))), {
      submit: (member) => update({ members: [...others(member.key), member] }, plant),
    });
  };
  const line = (/** @type {Data} */ member) => [
    member.key,
    ROLES[member.role],
    link("Remove", () => attempt(() => update({ members: others(member.key) }, plant))),
  ];
  return [
    h("h2", "People"),
    h(
      "p",
      `Your key may ${ROLES[role].toLowerCase()}. Only the key ${creator}, which made the plant, sees and gives roles.`,
    ),
    members.length > 0 && table(["Key", "May", ""], members.map(line)),
    h("div.toolbar", may("plan") && button("Give a role…", add), button("Sign out", signOut)),
  ];
}

function plants() {
  const others = state.plants.map(({ name }) => lastPart(name)).filter((id) => id !== lastPart(state.plant.name));
  return [
    h("h2", "Plants"),
    h("p", `This is ${lastPart(state.plant.name)}.`, state.host.record && ` Its record is ${state.host.record}.`),
    h(
      "ul",
      others.map((id) => h("li", h("a", { href: `?plant=${id}` }, `Open ${id}`))),
    ),
    h("p", h("a", { href: "?plant=" }, "Make another plant")),
  ];
}
