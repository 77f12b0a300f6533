// Spells ticks in the plant's time zone, wherever the browser is. Typed times are read by the command.

const MINUTE = 60_000;
const formats = new Map();

export class Clock {
  // `origin` and `unit` are in milliseconds. A plant without a clock passes null, and gets ticks.
  constructor(settings) {
    this.dated = settings !== null;
    Object.assign(this, settings);
  }

  #parts(tick) {
    if (!formats.has(this.zone)) {
      const two = "2-digit";
      const style = {
        weekday: "short",
        year: "numeric",
        month: two,
        day: two,
        hour: two,
        minute: two,
        hourCycle: "h23",
      };
      formats.set(this.zone, new Intl.DateTimeFormat("en", { ...style, timeZone: this.zone }));
    }
    const parts = formats.get(this.zone).formatToParts(this.origin + tick * this.unit);
    return Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  }

  // Such as "Mon 1 Mar 06:30".
  text(tick) {
    if (!this.dated) return String(tick);
    const { weekday, day, month, hour, minute } = this.#parts(tick);
    return `${weekday} ${Number(day)} ${"JanFebMarAprMayJunJulAugSepOctNovDec".slice(3 * month - 3, 3 * month)} ${hour}:${minute}`;
  }

  // Leaves out the second day if it is the same.
  range(start, end) {
    const [from, to] = [this.text(start), this.text(end)];
    return `${from} to ${this.dated && from.slice(0, -5) === to.slice(0, -5) ? to.slice(-5) : to}`;
  }

  // The properties of an input that holds this tick.
  input(tick) {
    if (!this.dated) return { type: "number", value: tick ?? "" };
    if (tick === null) return { type: "datetime-local", value: "" };
    const { year, month, day, hour, minute } = this.#parts(tick);
    return { type: "datetime-local", value: `${year}-${month}-${day}T${hour}:${minute}` };
  }

  ticks(minutes) {
    return this.dated ? Math.max(1, Math.round((minutes * MINUTE) / this.unit)) : minutes;
  }
}
