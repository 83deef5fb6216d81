"""False phase jumps and the Matthews coefficient on the thesis's test signal, 500 times each."""

import tests_path  # noqa: F401

from planted.resets import before_and_after


def main() -> None:
    for noise_sd in (0.05, 0.1, 0.2, 0.4):
        before, after = before_and_after(noise_sd, 500)
        names = ("false jumps", "resets found", "Matthews")
        changes = (
            f"{name} {a:.2f} to {b:.2f}" for name, a, b in zip(names, before, after, strict=True)
        )
        print(f"noise SD {noise_sd}: {', '.join(changes)}")


if __name__ == "__main__":
    main()
