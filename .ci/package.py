"""Packs a built program. Usage: package.py archive|wheel PROGRAM FOLDER

A wheel of one program is a zip with three small text files. maturin would build the program again, in its own way.
"""

import base64
import hashlib
import html
import platform
import re
import shutil
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VERSION = re.findall(r'^version = "(.+)"', (ROOT / "Cargo.toml").read_text(encoding="utf-8"), re.MULTILINE)[0]
SUMMARY = "Kinetic constants with confidence intervals from a biodegradation lab's raw files"
STYLE = """
body { margin: 0; font: 16px/1.5 "Segoe UI", system-ui, sans-serif; color: #1c2530 }
nav { position: fixed; inset: 0 auto 0 0; width: 14rem; padding: 1rem; overflow: auto; background: #f5f7f9 }
nav a { display: block; padding: .15rem 0; text-decoration: none; font-size: .9rem }
main { margin-left: 18rem; max-width: 52rem; padding-right: 1rem } a { color: #0b62a4 } h1 { padding-top: 2rem }
img { max-width: 100%; border: 1px solid #d5dbe2 } pre { padding: .6rem; overflow: auto; background: #f5f7f9 }
table { border-collapse: collapse } td, th { padding: .3rem .6rem; border-bottom: 1px solid #d5dbe2; text-align: left }
"""
START = """\
Double-click batchfit. A page opens in your browser; drop a workbook on it.

The manual is Manual.html. The folder "data" has examples.
"""
UNSIGNED = 'If Windows says that it protected your PC, choose "More info" and "Run anyway": the program is not signed.\n'


def manual_page(root: Path) -> str:
    """All pages in the README's order, as one that a browser shows. Windows opens no Markdown."""
    from markdown_it import MarkdownIt  # Only an archive needs it.

    def anchor(page: str, title: str = "") -> str:
        return "-".join(filter(None, [page, re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")]))

    parser, parts = MarkdownIt("commonmark", {"html": False}).enable("table"), []
    listed = re.findall(r"\(docs/([\w-]+)\.md\)", (root / "README.md").read_text(encoding="utf-8").split("## Manual")[1])
    contents = []
    for page in listed:
        tokens = parser.parse(re.sub("<!--.*-->\n", "", (root / "docs" / f"{page}.md").read_text(encoding="utf-8")))
        for token, title in zip(tokens, tokens[1:], strict=False):
            if token.type == "heading_open":
                token.attrSet("id", anchor(page, "" if token.tag == "h1" else title.content))
        for child in (child for token in tokens for child in token.children or []):
            key = "src" if child.type == "image" else "href"
            if target := str(child.attrGet(key) or ""):
                own = re.fullmatch(r"(?:([\w-]+)\.md)?(?:#(.*))?", target)
                child.attrSet(key, "#" + anchor(own[1] or page, own[2] or "") if own else f"docs/{target}")
        contents.append(f'<a href="#{page}">{html.escape(tokens[1].content)}</a>')
        parts.append(parser.renderer.render(tokens, parser.options, {}))
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>batchfit manual</title><style>{STYLE}</style>'
    return f"{head}<nav>{''.join(contents)}</nav><main>{''.join(parts)}</main></html>"


def archive(program: Path, folder: Path) -> Path:
    is_windows = program.suffix == ".exe"
    system = "windows-x86_64" if is_windows else f"{platform.system().lower()}-{platform.machine()}"
    name = f"batchfit-{VERSION}-{system}"
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch) / name
        for part in ("docs", "data"):
            shutil.copytree(ROOT / part, top / part, ignore=shutil.ignore_patterns("__pycache__", "*.mk"))
        for file in (program, ROOT / "README.md", ROOT / "LICENSE"):
            shutil.copy(file, top)
        start, line_end = (START + UNSIGNED, "\r\n") if is_windows else (START, "\n")
        (top / "Start here.txt").write_text(start, encoding="utf-8", newline=line_end)
        (top / "Manual.html").write_text(manual_page(ROOT), encoding="utf-8")
        return Path(shutil.make_archive(str(folder / name), "zip" if is_windows else "gztar", scratch, name))


def platform_tag(program: Path, contents: bytes) -> str:
    """On Linux, the newest C library that the program asks for sets the oldest that pip accepts."""
    if program.suffix == ".exe":
        return "win_amd64"
    if minors := [int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", contents)]:
        return f"manylinux_2_{max(minors)}_{platform.machine()}"
    return re.sub("[-.]", "_", sysconfig.get_platform())


def wheel(program: Path, folder: Path) -> Path:
    stem, contents = f"batchfit-{VERSION}", program.read_bytes()
    tag, about = f"py3-none-{platform_tag(program, contents)}", f"{stem}.dist-info"
    files = {
        f"{stem}.data/scripts/{program.name}": contents,
        f"{about}/METADATA": f"Metadata-Version: 2.1\nName: batchfit\nVersion: {VERSION}\nSummary: {SUMMARY}\nLicense: MIT\n".encode(),
        f"{about}/WHEEL": f"Wheel-Version: 1.0\nGenerator: batchfit\nRoot-Is-Purelib: false\nTag: {tag}\n".encode(),
        f"{about}/LICENSE": (ROOT / "LICENSE").read_bytes(),
    }
    digests = {name: base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=") for name, data in files.items()}
    rows = [f"{name},sha256={digests[name].decode()},{len(data)}\n" for name, data in files.items()]
    files[f"{about}/RECORD"] = "".join([*rows, f"{about}/RECORD,,\n"]).encode()
    path = folder / f"{stem}-{tag}.whl"
    with zipfile.ZipFile(path, "w") as packed:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if data is contents else 0o100644) << 16
            packed.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    kind, built, out = sys.argv[1:]
    Path(out).mkdir(parents=True, exist_ok=True)
    print("Wrote", {"archive": archive, "wheel": wheel}[kind](Path(built), Path(out).resolve()))
