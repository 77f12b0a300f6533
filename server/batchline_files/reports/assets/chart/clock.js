// Spells and reads times in the plant's zone, wherever the browser is. Times and lengths are milliseconds.

const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const UNITS = Object.entries({ d: DAY, h: HOUR, min: MINUTE });
const DAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const [FIRST_DATE, LAST_DATE] = ["0001-01-02", "9999-12-30"].map(Date.parse);

/** Reads a Duration of Connect JSON, such as "90s". */
export const lengthOf = (duration = "0s") => Number.parseFloat(duration) * SECOND;

export class Clock {
  #offsets;
  #suffix = "";

  /**
   * A plant without a clock passes null. Its tick 0 is 1970, its tick is a minute, and its times are spelled as ticks.
   * @param {{origin: number, unit: number, zone: string} | null} settings
   */
  constructor(settings) {
    this.dated = settings !== null;
    this.origin = settings?.origin ?? 0;
    this.unit = settings?.unit ?? MINUTE;
    const offsetsIn = (timeZone) => new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    try {
      this.#offsets = offsetsIn(settings?.zone ?? "UTC");
    } catch {
      // The browser may be older than the zone.
      this.#offsets = offsetsIn("UTC");
      this.#suffix = " UTC";
    }
  }

  /** @param {{origin?: string, unit?: string, timeZone?: string}} [clock] A model's clock, as Connect JSON. */
  static of(clock) {
    if (!clock) return new Clock(null);
    const origin = clock.origin ? Date.parse(clock.origin) : 0;
    return new Clock({ origin, unit: lengthOf(clock.unit ?? "60s"), zone: clock.timeZone || "UTC" });
  }

  timeOf(tick) {
    return this.origin + tick * this.unit;
  }

  tickOf(time) {
    return (time - this.origin) / this.unit;
  }

  /** What the plant's wall clock shows at a time, as if that were UTC. */
  toWall(time) {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+−])(\d+):(\d+)(?::(\d+))?/.exec(this.#offsets.format(time)) ?? [];
    return time + (sign === "+" ? 1 : -1) * (+hours * HOUR + +minutes * MINUTE + +seconds * SECOND);
  }

  /** A wall time that a clock change skips or repeats takes the offset from before the change, as in the service. */
  fromWall(wall) {
    const candidates = [wall - DAY, wall + DAY].map((near) => wall - (this.toWall(near) - near));
    return candidates.find((time) => this.toWall(time) === wall) ?? candidates[0];
  }

  hasDate(time) {
    return this.dated && time >= FIRST_DATE && time <= LAST_DATE;
  }

  /** Such as "Mon 1 Mar". */
  day(time) {
    const wall = new Date(this.toWall(time));
    return `${DAYS[wall.getUTCDay()]} ${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
  }

  /** Such as "06:30". It has seconds only if the time has any and the plant counts them. */
  timeOfDay(time) {
    return this.#iso(time).slice(11, this.unit % MINUTE && time % MINUTE ? 19 : 16) + this.#suffix;
  }

  /** Such as "Mon 1 Mar 06:30". */
  text(time) {
    return this.hasDate(time) ? `${this.day(time)} ${this.timeOfDay(time)}` : this.#tickText(time);
  }

  /** Such as "2027-03-01 06:30". */
  stamp(time) {
    return this.hasDate(time) ? `${this.#iso(time).slice(0, 10)} ${this.timeOfDay(time)}` : this.#tickText(time);
  }

  /** Leaves out the second day if it is the same. */
  range(start, end) {
    const isOneDay = this.hasDate(start) && end - start < 2 * DAY && this.day(start) === this.day(end);
    return `${this.text(start)} to ${isOneDay ? this.timeOfDay(end) : this.text(end)}`;
  }

  /** Such as "1 d 2 h 30 min". */
  duration(length) {
    if (!this.dated) return String(Math.round(length / this.unit));
    const grain = this.unit % MINUTE ? 1 : MINUTE;
    let rest = Math.round(Math.abs(length) / grain) * grain;
    const words = UNITS.flatMap(([name, size]) => {
      const count = Math.floor(rest / size);
      rest %= size;
      return count ? [`${count.toLocaleString("en")} ${name}`] : [];
    });
    if (rest) words.push(`${rest / SECOND} s`);
    return words.length ? `${length < 0 ? "-" : ""}${words.join(" ")}` : "0 min";
  }

  /**
   * The properties of an input that holds this time.
   * @param {number | null} time
   */
  input(time) {
    if (!this.dated) return { type: "number", value: time === null ? "" : this.#tickText(time) };
    return { type: "datetime-local", value: time === null ? "" : this.#iso(time).slice(0, 16) };
  }

  /**
   * The time in such an input, or NaN.
   * @param {string} value
   */
  parse(value) {
    if (!this.dated) return this.timeOf(Number.parseFloat(value));
    const wall = Date.parse(`${value}Z`);
    return this.hasDate(wall) ? this.fromWall(wall) : Number.NaN;
  }

  #iso(time) {
    return new Date(this.toWall(time)).toISOString();
  }

  #tickText(time) {
    return `${this.dated ? "tick " : ""}${Math.round(this.tickOf(time))}`;
  }
}
