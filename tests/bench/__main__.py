"""`python -m tests.bench [SECTION...] [--write]`: print the figures; --write updates the docs."""

from __future__ import annotations

import argparse
import importlib
import re

from tests.bench import ROOT, Unavailable

SECTIONS = (
    "ecg",
    "pulse",
    "sounds",
    "pressure",
    "patient",
    "accuracy",
    "phases",
    "models",
    "board",
    "analog",
    "speed",
    "web",
)
PAGE = ROOT / "docs" / "benchmarks.md"


def write(name: str, text: str) -> None:
    page = PAGE.read_text(encoding="utf-8")
    section = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    PAGE.write_text(section.sub(lambda m: f"{m[1]}{text}\n{m[2]}", page), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; there are {', '.join(SECTIONS)}")
    for name in args.sections or SECTIONS:
        section = importlib.import_module(f"tests.bench.{name}")
        try:
            text = section.run().strip()
        except Unavailable as missing:
            print(f"Skipped {name}: {missing}\n", flush=True)
            continue
        print(text, end="\n\n", flush=True)
        if args.write:
            write(name, text)
            if hasattr(section, "draw"):
                section.draw()


if __name__ == "__main__":
    main()
