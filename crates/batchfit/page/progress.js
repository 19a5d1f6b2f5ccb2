// The bar that shows a fit under way.

import { attempt, button, h, show } from "./dom.js";
import { get, post } from "./server.js";

const PAUSE_MS = 120;

/** The study whose job is being followed. @type {{ path: string } | null} */
let followed = null;

export function stopFollowing() {
  followed = null;
  show("#progress");
}

/** @type {(path: string, finish: (job: Job) => Promise<void>) => void} */
export function follow(path, finish) {
  if (followed?.path === path) return;
  const own = (followed = { path });
  const [words, bar] = [h("p", {}, "Starting…"), h("progress", { "aria-label": "Progress" })];
  const cancel = button("Cancel", () => post("cancel", { study: path }));
  show("#progress", h("div", { class: "bar plain" }, bar, words, cancel));
  const look = async () => {
    /** @type {Job} */
    const job = await get("job", { study: path }).catch((error) => ({ state: "failed", message: error.message }));
    if (followed !== own) return;
    if (job.state !== "running") {
      stopFollowing();
      return attempt(() => finish(job));
    }
    const stage = `${job.kind === "plan" ? "Planning" : "Fitting"}${job.stage ? `: ${job.stage}` : "…"}`;
    if (words.textContent !== stage) words.textContent = stage;
    if (job.total) Object.assign(bar, { max: job.total, value: job.done });
    else bar.removeAttribute("value");
    setTimeout(look, PAUSE_MS);
  };
  look();
}
