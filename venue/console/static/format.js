// Prices and quantities are decimal text or BigInt from end to end. Only pixels are floats.

const PLACES = 16; // A tick has up to twelve, and a price can lie four places finer.

/** Decimal text as a BigInt. */
export function exact(text) {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(PLACES, "0"));
}

/** The inverse of `exact`, with at least as many decimal places as `like` has. */
export function decimal(amount, like = "1") {
  const digits = amount.toString().padStart(PLACES + 1, "0");
  const least = like.split(".")[1]?.length ?? 0;
  const fraction = digits.slice(-PLACES).replace(/0+$/, "").padEnd(least, "0");
  return digits.slice(0, -PLACES) + (fraction && `.${fraction}`);
}

/** Decimal text or a count, with its thousands marked. */
export function grouped(text) {
  return String(text).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** As `grouped`, padded with zeros to the places of a tick or lot so that columns line up. */
export const aligned = (text, step) => grouped(decimal(exact(text), step));

export const least = (amounts) => amounts.reduce((one, other) => (other < one ? other : one));
export const most = (amounts) => amounts.reduce((one, other) => (other > one ? other : one));
export const sum = (amounts) => amounts.reduce((one, other) => one + other, 0n);

export const timeOfDay = (timeMs) => new Date(timeMs).toISOString().slice(11, 23);

const UNITS_MS = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1 };

export function duration(durationMs) {
  const [unit, size] = Object.entries(UNITS_MS).find(([, ms]) => durationMs % ms === 0);
  return `${durationMs / size} ${unit}`;
}

export const words = (name) => name.replaceAll("_", " ");
export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** FIX values reach the venue as bytes, a character each. Those that spell UTF-8 are shown so. */
export function fromWire(text) {
  if (/[^\0-\xff]/.test(text)) return text;
  try {
    const bytes = Uint8Array.from(text, (character) => character.charCodeAt(0));
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return text;
  }
}
