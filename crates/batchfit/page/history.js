// Undo: the study file as it was before each change in this tab. It lasts through a reload.

/** @typedef {{ text: string, after: string }} Step */

const MOST_STEPS = 50;

/** @type {(path: string) => Step[]} */
const stepsOf = (path) => JSON.parse(sessionStorage.getItem(`undo ${path}`) ?? "[]");

/** @type {(path: string, steps: Step[]) => void} */
function keep(path, steps) {
  try {
    sessionStorage.setItem(`undo ${path}`, JSON.stringify(steps.slice(-MOST_STEPS)));
  } catch {
    // The browser's store is full, so the oldest step goes.
    if (steps.length) keep(path, steps.slice(1));
  }
}

/** @type {(path: string, before: Study, after: Study) => void} */
export function remember(path, before, after) {
  if (before.revision !== after.revision) keep(path, [...stepsOf(path), { text: before.text, after: after.revision }]);
}

/** Nothing, if the file has been changed elsewhere since: going back would lose that change.
 * @type {(path: string, study: Study) => string | undefined} */
export function earlierText(path, study) {
  const last = stepsOf(path).at(-1);
  return last?.after === study.revision ? last.text : undefined;
}

/** @type {(path: string) => void} */
export const forgetLast = (path) => keep(path, stepsOf(path).slice(0, -1));
