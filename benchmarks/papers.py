"""Reruns each paper's study, or with --speed its timing and its kernels against plain NumPy."""

import argparse
from importlib import import_module

STUDIES = ("rani", "dash", "nazar", "luo", "unsihuay")
KERNELS = ("dash", "nazar", "unsihuay")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    folder, known = ("kernels", KERNELS) if arguments.speed else ("studies", STUDIES)
    for name in arguments.papers or known:
        if name not in known:
            parser.error(f"choose from {', '.join(known)}")
        print(f"## {name}\n", flush=True)
        import_module(f"{folder}.{name}").main()


if __name__ == "__main__":
    main()
