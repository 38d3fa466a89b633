"""What rules cost: each case with them against the same case without. Prints a Markdown table.

python benchmarks/rules.py [WITH:WITHOUT ...]
"""

from __future__ import annotations

import sys

from solving import measured

SUITE = [
    f"{size}-{seed}-{rules}:{size}-{seed}-priced"
    for size, rules in (("quarterly", "sale"), ("quarterly", "chain"), ("monthly", "chain"))
    for seed in (1, 2)
] + [f"quarterly-{seed}-confident:quarterly-{seed}" for seed in (1, 2, 3)]


def main(pairs: list[str]) -> None:
    print("| case | seconds | peak MB | without | seconds | ratio |")
    print("|---|---:|---:|---|---:|---:|")
    for pair in pairs:
        name, base = pair.split(":")
        full, bare = measured(name), measured(base)
        assert full["objective"] is not None, f"{name} was not proven optimal"
        print(
            f"| {name} | {full['seconds']:.2f} | {full['memory']:,.0f} | {base} | "
            f"{bare['seconds']:.2f} | {full['seconds'] / bare['seconds']:.2f} × |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or SUITE)
