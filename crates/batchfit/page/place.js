// Where the user is. It stands in the address, so that a reload and the browser's Back button keep it.

/** @type {(key: string) => string} */
export const here = (key) => new URLSearchParams(location.hash.slice(1)).get(key) ?? "";

/** The present address with some parts changed. @type {(parts: Record<string, string>) => string} */
export function linkTo(parts) {
  const all = { ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))), ...parts };
  return `#${new URLSearchParams(Object.entries(all).filter(([, value]) => value))}`;
}

/** @type {(study: string, step?: string) => string} */
export const linkToStudy = (study, step = "") => `#${new URLSearchParams(step ? { study, step } : { study })}`;

/** @type {(parts: Record<string, string>) => void} */
export const adjust = (parts) => location.replace(linkTo(parts));
