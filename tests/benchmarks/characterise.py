"""`characterise` on seeded hidden circuits, and the campaign with the line that it prints.

python -m tests.benchmarks.characterise [COUNT [BENCH [FIRST_SEED]]]
"""

import sys
import tempfile
from pathlib import Path

from tests.procedures.black_boxes import METHODS, campaign, characterise, drawn, truth


def main(count=30, bench="sim", first=0):
    named = close = passed = covered = 0
    worst = {"cycle": 0.0, "r_internal": 0.0}
    for seed in range(first, first + count):
        hidden = drawn(METHODS[seed % len(METHODS)], seed)
        with tempfile.TemporaryDirectory() as folder:
            found, line = characterise(Path(folder), hidden, bench, seed)
            verdict = campaign(Path(folder), hidden, line, bench, seed) if line else found["method_fits"].note
        errors, within = {}, bool(line)
        for name, true in truth(hidden).items() if line else ():
            errors[name] = found[name].measured / true - 1
            worst[name] = max(worst[name], abs(errors[name]))
            within &= abs(found[name].measured - true) <= 2 * found[name].uncertainty
        named += f'"{hidden["method"]}"' in line
        close += bool(line) and max(map(abs, errors.values())) <= 0.01
        passed += verdict == "PASS"
        covered += within
        shown = " ".join(f"{name} {error:+.3%}" for name, error in errors.items())
        print(f"{seed:3} {hidden['method']:17}{shown} {verdict}\n    {hidden}\n    {line}", flush=True)
    print(
        f"Of {count} on {bench}: {named} named, {close} within 1 %, {covered} within their 2u,"
        f" {passed} campaigns passed"
    )
    print("Largest errors: " + ", ".join(f"{name} {error:.3%}" for name, error in worst.items()))


if __name__ == "__main__":
    main(*(int(word) if word.isdigit() else word for word in sys.argv[1:]))
