// Numbers and names as an engineer reads them.

export const NONE = "–";
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const LONGEST_LIFE_YEARS = 1000;

const formats = new Map();
function written(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat("en-GB", { signDisplay: "negative", ...options }));
  }
  return value == null ? NONE : formats.get(key).format(value).replace("-", "−");
}

export const fixed = (value, digits) =>
  written(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const power = (exponent) =>
  `10${String(exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;

/** Any magnitude, to a few significant digits. */
export function significant(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e6)) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    return `${mantissa.replace("-", "−")}\u00a0×\u00a0${power(Number(exponent))}`;
  }
  return size >= 10 ** digits
    ? fixed(value, 0)
    : written(value, { maximumSignificantDigits: digits });
}

export const width = (mm) => fixed(mm, 3);
export const stress = (mpa) => fixed(mpa, 0);
export const range = (mpa) => fixed(mpa, 1);
export const damage = (sum) => significant(sum, 2);
export const count = (number) => written(number, { maximumFractionDigits: 1 });
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const withUnit = (text, unit) => (text === NONE || !unit ? text : `${text} ${unit}`);

/** Never rounds to 100 % from either side: that is where the verdict turns. */
export function percent(ratio) {
  if (ratio == null) return NONE;
  const rounded = Math.round(ratio * 100);
  return `${fixed(rounded === 100 ? rounded + Math.sign(ratio - 1) : rounded, 0)}\u00a0%`;
}

export function years(life) {
  if (life == null) return NONE;
  if (life > LONGEST_LIFE_YEARS) return `over ${count(LONGEST_LIFE_YEARS)} years`;
  if (life < 1) return life > 0 ? "under 1 year" : "used up";
  return plural(Math.floor(life), "year");
}

export const wholePercent = (share) => (share == null ? NONE : `${fixed(100 * share, 0)}\u00a0%`);

export function bytes(size) {
  const step = Math.min(3, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${significant(size / 1000 ** step, 2)} ${["B", "kB", "MB", "GB"][step]}`;
}

// Longer endings first.
const UNITS = Object.entries({
  _mpa_per_mm: "MPa/mm",
  _n_per_mm: "N/mm",
  _kn_per_m: "kN/m",
  _per_mm: "1/mm",
  _years: "years",
  _mm2: "mm²",
  _mm4: "mm⁴",
  _mpa: "MPa",
  _knm: "kNm",
  _mm: "mm",
  _kn: "kN",
  _n: "N",
});

const PROPER_NAMES = Object.entries({
  ec2_2004: "EN 1992-1-1:2004",
  ec2_2023: "EN 1992-1-1:2023",
  ec2: "EN 1992-1-1",
  mc2010: "Model Code 2010",
  mc2020: "Model Code 2020",
  beeby_scott: "Beeby-Scott",
  corres_muttoni: "Corres-Muttoni",
  remaining: "Remaining life",
  fcm: "Concrete strength fcm",
  fct: "Tensile strength fct",
  fy: "Yield strength fy",
  es: "Steel modulus Es",
  ec: "Concrete modulus Ec",
  k_w: "Width factor kw",
});

/** "bond_stress_mpa" gives {label: "Bond stress", unit: "MPa"}. */
export function quantity(key) {
  const [ending, unit] = UNITS.find(([each]) => key.endsWith(each)) ?? ["", ""];
  const stem = key.slice(0, key.length - ending.length);
  const [start, name] = PROPER_NAMES.find(([each]) => `${stem}_`.startsWith(`${each}_`)) ?? [
    "",
    "",
  ];
  return { label: words(name + stem.slice(start.length)), unit };
}

export function titled(key) {
  const { label, unit } = quantity(key);
  return unit ? `${label} (${unit})` : label;
}

export const words = (key) => key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");

export const naturally = new Intl.Collator("en", { numeric: true }).compare;
