// The colours that chart.css sets.

const styled = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const GOLDEN_SECTION = 0.618034; // steps of this size keep each hue far from those before it
const known = new Map();

/**
 * @param {string} name Such as "trouble".
 * @returns {string}
 */
export function ink(name) {
  if (!known.get(name)) known.set(name, styled(name));
  return known.get(name);
}

/**
 * A colour for each recipe, from the model alone, so that none changes from one plan to the next.
 * The clearest go to the recipes with the longest steps.
 * @returns {Map<string, string>}
 */
export function recipeColours({ items = /** @type {any[]} */ ([]) }) {
  const lengths = new Map();
  for (const item of items) {
    for (const { recipe = item.id, duration = 0 } of item.route ?? []) {
      lengths.set(recipe, duration + (lengths.get(recipe) ?? 0));
    }
  }
  const clearest = ink("recipes").split(" ");
  const further = (place) => `hsl(${25 + 305 * ((place * GOLDEN_SECTION) % 1)} 55% ${62 + 8 * (place % 3)}%)`;
  const longestFirst = [...lengths].sort((a, b) => b[1] - a[1]);
  return new Map(longestFirst.map(([recipe], place) => [recipe, clearest[place] ?? further(place)]));
}
