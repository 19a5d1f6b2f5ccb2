// The page in a real Chromium, used as a technician would.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { ROOT, button, command, drop, launch, workbench } from "./support.js";

const browser = await launch();
after(() => browser.close());

const BOOK = join(ROOT, "data/workbook/flasks.xlsx");
const WORD = "Download Word report";

/** Simulated first-order removal, in a table with two columns that could be the substrate. */
function twoAssays(names = ["A", "B"]) {
  const row = (name, run, time) => {
    const value = 100 * (run + 1) * Math.exp(-0.1 * time) + Math.sin(7 * time + run);
    return `${name},${time},${value.toFixed(2)},${(1.2 * value).toFixed(2)}`;
  };
  const rows = names.flatMap((name, run) => [0, 1, 2, 4, 6, 9, 12, 16, 20].map((time) => row(name, run, time)));
  return ["Flask,Time (h),Phenol HPLC (mg/L),Phenol 4-AAP (mg/L)", ...rows].join("\n");
}

test("a triplicate workbook becomes a Word report in two clicks", async (context) => {
  const { page, folder } = await workbench(browser, context);
  await page.evaluate(() => addEventListener("pointerdown", () => (globalThis.clicks = (globalThis.clicks ?? 0) + 1)));
  await drop(page, BOOK);
  await button(page, "Fit").click();
  const [saved] = await Promise.all([page.waitForEvent("download"), button(page, WORD).click()]);
  assert.equal(await page.evaluate(() => globalThis.clicks), 2);
  assert.equal(saved.suggestedFilename(), "flasks report.docx");
  assert.ok(readFileSync(await saved.path()).equals(readFileSync(join(folder, "fits/flasks/report.docx"))));
  assert.ok(readFileSync(BOOK).equals(readFileSync(join(folder, "flasks.xlsx"))));
  assert.match(await page.locator(".verdict").innerText(), /^Reliable/);

  await page.getByLabel("Black and white").check();
  await page.locator('[data-key$="-bwpdf"]').first().waitFor();
  const [figure] = await Promise.all([page.waitForEvent("download"), button(page, "PDF").first().click()]);
  assert.equal(figure.suggestedFilename(), "flasks phenol-bw.pdf");
  assert.equal(readFileSync(await figure.path(), "latin1").slice(0, 5), "%PDF-");
});

test("an answer and a point left out are saved, and the command gives the same result", async (context) => {
  const { page, folder } = await workbench(browser, context);
  await drop(page, "assays.csv", twoAssays());
  const answer = page.getByLabel("Question").getByRole("button", { name: /HPLC/ });
  await answer.waitFor();
  assert.ok(await button(page, "Fit").isDisabled());
  await answer.click();
  await button(page, "Fit").click();
  await button(page, WORD).waitFor();
  const stored = () => readFileSync(join(folder, "fits/assays/result.json"), "utf8");
  assert.equal(JSON.parse(stored()).points, 18);

  await page.getByRole("link", { name: "Readings" }).click();
  await page.locator(".readings > svg circle").nth(3).click();
  await page.getByLabel("Reason").fill("vial cracked");
  await button(page, "Leave out").click();
  await page.locator(".readings .out").waitFor();
  await page.reload();
  await page.getByRole("link", { name: "Result" }).click();
  await button(page, "Fit again").click();
  await button(page, WORD).waitFor();
  const fromPage = stored();
  assert.equal(JSON.parse(fromPage).points, 17);
  assert.equal(JSON.parse(fromPage).excluded[0].reason, "vial cracked");
  command(folder, "fit", "assays.toml", "--out", "again");
  assert.equal(readFileSync(join(folder, "again/result.json"), "utf8"), fromPage);

  await button(page, "Undo").click();
  await button(page, "Fit again").waitFor();
  assert.doesNotMatch(readFileSync(join(folder, "assays.toml"), "utf8"), /vial cracked/);
});

test("the keyboard alone opens an example, leaves out a point and fits", async (context) => {
  const { page, folder } = await workbench(browser, context);
  const reach = async (target) => {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((one) => one === document.activeElement)); presses++) {
      assert.ok(presses < 60);
      await page.keyboard.press("Tab");
    }
  };
  await reach(button(page, "Seven shake flasks"));
  await page.keyboard.press("Enter");
  await reach(page.getByRole("application").first());
  for (const key of ["ArrowRight", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  await page.keyboard.type("spilt\n");
  await page.locator(".readings .out").waitFor();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await reach(button(page, "Fit"));
  await page.keyboard.press("Enter");
  await button(page, WORD).waitFor();
  assert.match(readFileSync(join(folder, "examples/phenol/study.toml"), "utf8"), /spilt/);
});

test("markup in a file stays text, and a damaged file gets a message", async (context) => {
  const { page } = await workbench(browser, context);
  await drop(page, "cut.xlsx", readFileSync(BOOK).subarray(0, 4000));
  await page.getByRole("alert").getByText("cut.xlsx").waitFor();
  const name = "<img id=made src=x>";
  await drop(page, "a.csv", twoAssays([name, "B"]).replace("Phenol 4-AAP (mg/L)", "<i id=made>"));
  await page.getByRole("cell", { name }).first().waitFor();
  assert.equal(await page.locator("#made").count(), 0);
  await button(page, "Fit").click();
  await button(page, WORD).waitFor();
  assert.ok((await page.locator("main").textContent()).includes(name));
  assert.equal(await page.locator("#made").count(), 0);
});

test("a study edited elsewhere while a dialog is open keeps that edit", async (context) => {
  const { page, folder } = await workbench(browser, context);
  await button(page, "Seven shake flasks").click();
  await page.getByRole("button", { name: "Fixed constants" }).click();
  const study = join(folder, "examples/phenol/study.toml");
  writeFileSync(study, `# Ask about flask 3.\n${readFileSync(study, "utf8")}`);
  await page.getByLabel("decay coefficient").fill("0.002");
  await button(page, "Save").click();
  await page.getByText("changed in another tab or program").waitFor();
  await button(page, "Save").click();
  await button(page, "Undo").waitFor();
  assert.match(readFileSync(study, "utf8"), /^# Ask about flask 3\.\n[^]*b = 0\.002/);
});

test("a column that was taken for the biomass can be made the substrate, with a unit and a name", async (context) => {
  const { page, folder } = await workbench(browser, context);
  await drop(page, "a.csv", twoAssays().replace(/Phenol.*/, "Biomass,Other"));
  await page.locator("td.reading").first().click();
  await page.getByRole("combobox").last().selectOption("S");
  await button(page, "Save").click();
  await button(page, "That is right").click();
  await button(page, "Give its unit…").click();
  await page.getByLabel("Unit").fill("mM");
  await button(page, "Save").click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await button(page, "Fit").click();
  await button(page, "Name the axes…").click();
  await page.getByRole("textbox").fill("Benzoate");
  await button(page, "Save and fit again").click();
  await page.getByRole("heading", { name: "Benzoate against time" }).waitFor();
  assert.match(readFileSync(join(folder, "fits/a/paper/benzoate.svg"), "utf8"), /Benzoate \(mM\)/);
});

test("an oxygen log shows its pulses at once, and asks for the biomass", async (context) => {
  const { page } = await workbench(browser, context);
  await drop(page, join(ROOT, "data/respirometry/day.csv"));
  await page.getByText("Oxygen used by each pulse").waitFor();
  await button(page, "Enter it…").click();
  await page.keyboard.type("0.7 g/L\n");
  await page.locator(".card.good").waitFor();
  assert.ok(await button(page, "Fit").isEnabled());
  await page.getByRole("columnheader", { name: "B", exact: true }).click();
  assert.match(await page.getByRole("dialog").innerText(), /DO/);
});
