// Takes the pictures of docs/walk-through.md.

import { copyFileSync } from "node:fs";
import { join } from "node:path";

import { ROOT, button, launch, workbench } from "./support.js";

const [browser, ends] = [await launch(), []];
const { page, folder } = await workbench(browser, { after: (end) => ends.push(end) });
const place = (name) => join(ROOT, "docs/pictures", name);
const take = (name, height) => page.screenshot({ path: place(name), clip: { x: 0, y: 0, width: 1200, height } });

await page.setViewportSize({ width: 1200, height: 620 });
await page.locator("header .name").evaluate((name) => (name.textContent = "Documents\\batchfit"));
await take("start.png", 390);
await button(page, "A lab workbook").click();
await button(page, "Fit").waitFor();
await take("readings.png", 620);
await button(page, "Fit").click();
await button(page, "Download Word report").waitFor();
await take("result.png", 620);
copyFileSync(join(folder, "fits/flasks/paper/phenol.svg"), place("figure.svg"));
await ends[0]();
await browser.close();
