// Draws the page for the address, and again whenever a file may have changed.

import { attempt, button, h, notify, show } from "./dom.js";
import { earlierText, forgetLast, remember } from "./history.js";
import { home, openFile, receive } from "./home.js";
import { here, linkTo } from "./place.js";
import { plan } from "./plan.js";
import { follow, stopFollowing } from "./progress.js";
import { readings } from "./readings.js";
import { result, resultQuery, wordButton } from "./result.js";
import { get, post } from "./server.js";

const STEPS = [
  ["", "Readings"],
  ["result", "Result"],
  ["plan", "Next experiment"],
];

/** Counts the drawings, so that a slow answer does not paint over a later one. */
let turn = 0;
/** What is on the page. An unchanged page is left alone, with whatever is being typed in it. */
let drawn = "";

/** @type {(content: unknown) => boolean} */
function isNew(content) {
  const before = drawn;
  drawn = JSON.stringify([location.hash, content]);
  return drawn !== before;
}

const brand = () =>
  h("a", { class: "brand", href: "#", "data-key": "home", title: "All studies in this folder" }, "batchfit");

/** @type {(known?: Study) => Promise<void>} */
async function draw(known) {
  const [own, path, step] = [++turn, here("study"), here("step")];
  if (!path) {
    stopFollowing();
    if (here("file")) await attempt(() => openFile(here("file"), "replace"));
    /** @type {Folder} */
    const folder = await get("folder");
    if (own !== turn || here("study") || !isNew(folder)) return;
    document.title = "batchfit";
    show("header", brand(), h("span", { class: "name quiet" }, folder.folder));
    return show("main", home(folder));
  }
  /** @type {[Study, Job, Result | null | Error]} */
  const [study, job, stored] = await Promise.all([
    known ?? get("study", { study: path }),
    get("job", { study: path }),
    step ? get("result", resultQuery()).catch((/** @type {Error} */ error) => error) : null,
  ]).catch((error) => {
    if (!drawn) show("header", brand());
    throw error;
  });
  if (own !== turn) return;
  const isWorking = job.state === "running";
  if (isWorking) follow(path, finish);
  else stopFollowing();
  if (!isNew([study, isWorking, stored])) return;
  const bench = benchFor(path, study, isWorking);
  const found = stored instanceof Error ? null : stored;
  if (stored instanceof Error && !study.problem) notify(stored.message);
  document.title = `${study.name} – batchfit`;
  show("header", header(path, bench, found));
  show("main", step === "result" ? result(bench, found) : step === "plan" ? plan(bench, found) : readings(bench));
}

/** @type {(job: Job) => Promise<void>} */
async function finish(job) {
  notify(
    job.state === "cancelled" ? "Cancelled. Any earlier result is as it was." : (job.message ?? ""),
    job.state === "failed" ? "bad" : "plain",
  );
  const next = linkTo({ step: job.kind === "plan" ? "plan" : "result" });
  if (job.state === "done" && next !== location.hash) location.hash = next;
  else await draw();
}

/** @type {(path: string, study: Study, change: Change) => Promise<Study>} */
async function save(path, study, change) {
  try {
    return await post("change", { study: path, revision: study.revision }, change);
  } catch (error) {
    await draw();
    throw error;
  }
}

/** The study that was drawn last. A dialog that stays open after a refusal saves onto it. @type {Study} */
let latest;

/** @type {(path: string, study: Study, isWorking: boolean) => Bench} */
function benchFor(path, study, isWorking) {
  latest = study;
  return {
    study,
    isWorking,
    async change(change) {
      // A whole text, or an entry's number, means something only in the file that it was taken from.
      const before = ["text", "put-back"].includes(change.kind) ? study : latest;
      const after = await save(path, before, change);
      remember(path, before, after);
      await draw(after);
    },
    async start(task) {
      await post("job", { study: path }, task);
      follow(path, finish);
    },
  };
}

/** @type {(path: string, bench: Bench, stored: Result | null) => Child} */
function header(path, { study, isWorking, start }, stored) {
  const step = here("step");
  const link = (/** @type {string[]} */ [name, label]) =>
    h("a", { href: linkTo({ step: name }), "aria-current": name === step && "page", "data-key": label }, label);
  const text = earlierText(path, study);
  const undo = async () => {
    const after = await save(path, study, { kind: "text", text });
    forgetLast(path);
    await draw(after);
  };
  const why = study.is_ready ? null : "First settle what the Readings page asks";
  const fit = button(stored && step === "result" ? "Fit again" : "Fit", () => start({ kind: "fit" }), {
    class: "primary",
    disabled: !study.is_ready || isWorking,
    title: why,
    "data-key": "next",
  });
  const next = step === "plan" ? null : stored?.current ? wordButton(study, stored) : fit;
  return [
    brand(),
    h("h1", { class: "name", title: path }, study.name),
    h("nav", { "aria-label": "Steps" }, STEPS.map(link)),
    h(
      "div",
      { class: "row end" },
      text !== undefined && button("Undo", undo, { title: "Take back the last change" }),
      next,
    ),
  ];
}

const redraw = () => attempt(draw);
addEventListener("hashchange", (event) => {
  const [from, to] = [event.oldURL, event.newURL].map((url) => new URLSearchParams(new URL(url).hash.slice(1)));
  if (from.has("study") && !to.has("study")) notify("");
  const isElsewhere = ["study", "step"].some((key) => from.get(key) !== to.get(key));
  redraw().then(() => isElsewhere && document.querySelector("main")?.scrollTo(0, 0));
});
// The user may be back from Excel or from another tab.
const refresh = () => document.hidden || document.querySelector("dialog") || redraw();
addEventListener("focus", refresh);
document.addEventListener("visibilitychange", refresh);
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.dataTransfer?.types.includes("Files"));
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const files = [...(event.dataTransfer?.files ?? [])];
  attempt(() => receive(files).finally(draw));
});
redraw();
