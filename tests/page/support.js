// A workbench of the built program in a folder of its own, and a real Chromium to use it with.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PROGRAM = resolve(ROOT, process.env.BATCHFIT ?? "target/release/batchfit");
const QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

export function launch() {
  const found = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? found.find(existsSync), args: QUIET });
}

export const command = (folder, ...words) =>
  execFileSync(PROGRAM, words, { cwd: folder, encoding: "utf8", stdio: "pipe" });

export async function workbench(browser, test) {
  const folder = mkdtempSync(join(tmpdir(), "batchfit-page-"));
  const server = spawn(PROGRAM, ["open", "--no-browser"], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const [address] = await once(createInterface(server.stdout), "line");
  const context = await browser.newContext({ viewport: { width: 1366, height: 660 } });
  context.setDefaultTimeout(120_000);
  const faults = [];
  context.on("weberror", (error) => faults.push(error.error().message));
  context.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
  context.on(
    "request",
    (request) =>
      /^(data:|blob:)/.test(request.url()) || request.url().startsWith(address) || faults.push(request.url()),
  );
  const page = await context.newPage();
  await page.goto(address);
  test.after(async () => {
    await context.close();
    server.kill();
    await once(server, "exit");
    rmSync(folder, { recursive: true });
    if (faults.length) throw new Error(faults.join("\n"));
  });
  return { page, folder, context };
}

export async function drop(page, path, bytes = readFileSync(path)) {
  const transfer = await page.evaluateHandle(
    ([name, numbers]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(numbers)], name));
      return transfer;
    },
    [basename(path), [...Buffer.from(bytes)]],
  );
  await page.dispatchEvent("main", "drop", { dataTransfer: transfer });
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
