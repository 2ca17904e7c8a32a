"""The coordinator's genetic algorithm against HiGHS, on offers that staircases have really made.

`record FILE -- WARMGRID simulate ...` overhears a simulation on a nats-server of its own, and adds its offers to FILE.
`compare FILE` draws districts from them. It needs `pip install highspy`.
"""

import argparse
import asyncio
import json
import random
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any

import msgpack
import nats
from nats.aio.msg import Msg
from scale import free_port

ROOT = Path(__file__).resolve().parent.parent
#: The cycles of one hour in the evening are kept, so that all offers have about the same times of day.
KEPT_STEPS, STEPS_PER_DAY = range(80, 84), 96
PEAK_EUR_PER_KW = 12.0
Offer = tuple[float, list[float]]


async def record(path: Path, command: list[str]) -> None:
    port = free_port()
    url = f"nats://127.0.0.1:{port}"
    server = subprocess.Popen([ROOT / ".tools/nats-server", "--addr=127.0.0.1", f"--port={port}"])
    real_rounds: set[tuple[str, int, int]] = set()
    offers: dict[tuple[str, int], dict[str, list[Offer]]] = defaultdict(lambda: {"own": [], "scored": []})

    async def note(message: Msg) -> None:
        _, _, _, _, staircase, kind = message.subject.split(".")
        if kind not in ("ask", "answer"):
            return
        body = msgpack.unpackb(message.data)["body"]
        first = body["generation"]["first"]
        if kind == "ask" and first % STEPS_PER_DAY in KEPT_STEPS and not body["request"]["continuous"]:
            real_rounds.add((staircase, first, body["round"]))
        elif kind == "answer" and (staircase, first, body["round"]) in real_rounds and body["reply"]:
            for origin, known in offers[staircase, first].items():
                known += [(it["cost"], it["power_kw"]) for it in body["reply"][origin]]

    try:
        client = await nats.connect(url)
        await client.subscribe("warmgrid.*.*.*.*.*", cb=note)
        await (await asyncio.create_subprocess_exec(*command, f"--nats={url}")).wait()
        await client.drain()
    finally:
        server.kill()
        server.wait()
    with path.open("a") as file:
        file.writelines(json.dumps(it) + "\n" for it in offers.values())


def cost_of(chosen: list[Offer]) -> float:
    peak_kw = max(map(sum, zip(*(power_kw for _, power_kw in chosen), strict=True)))
    return float(sum(cost for cost, _ in chosen) + PEAK_EUR_PER_KW * peak_kw)


def by_highs(offers: list[list[Offer]], seconds: float) -> tuple[float, float]:
    """The cost, and the time that it took."""
    import highspy

    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", 0.0)
    for lower, upper in [(-highspy.kHighsInf, 0)] * STEPS_PER_DAY + [(1, 1)] * len(offers):
        highs.addRow(lower, upper, 0, [], [])
    steps = list(range(STEPS_PER_DAY))
    highs.addCol(PEAK_EUR_PER_KW, 0, highspy.kHighsInf, len(steps), steps, [-1] * len(steps))
    for staircase, own in enumerate(offers):
        for cost, power_kw in own:
            highs.addCol(cost, 0, 1, len(steps) + 1, [*steps, len(steps) + staircase], [*power_kw, 1])
            highs.changeColIntegrality(highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
    began = time.monotonic()
    highs.run()
    taken = zip((offer for own in offers for offer in own), highs.getSolution().col_value[1:], strict=True)
    return cost_of([offer for offer, share in taken if share > 0.5]), time.monotonic() - began


def by_warmgrid(offers: list[list[Offer]], profile: str) -> tuple[float, float]:
    """The mean cost and time of five seeds."""
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump({"offers": offers, "free_kw": [0] * STEPS_PER_DAY, "peak_eur_per_kw": PEAK_EUR_PER_KW}, file)
        file.flush()
        command = ["cargo", "bench", "--quiet", f"--profile={profile}", "-p", "warmgrid-plan", "--bench=choice", "--"]
        lines = subprocess.check_output([*command, file.name], cwd=ROOT, text=True).splitlines()
    costs, times = zip(*(map(float, line.split()) for line in lines), strict=True)
    return mean(costs), mean(times)


def unlike(offers: list[Offer]) -> list[Offer]:
    return list({cost: (cost, power_kw) for cost, power_kw in offers}.values())


def compare(path: Path, seconds: float, draws: int, profile: str) -> None:
    """The saving is against each staircase taking its own cheapest offer."""
    recorded = [json.loads(line) for line in path.read_text().splitlines()]
    print("| Staircases | Offers | HiGHS's saving | Its time | Saving captured | Time | Without children |")
    for count in (20, 200):
        for seed in range(draws):
            drawn = random.Random(seed).sample(recorded, count)
            offers = [unlike(it["own"] + it["scored"]) for it in drawn]
            apart_eur = cost_of([min(own) for own in offers])
            best_eur, highs_s = by_highs(offers, seconds)
            eur, own_s = by_warmgrid(offers, profile)
            childless_eur, _ = by_warmgrid([unlike(it["own"]) for it in drawn], profile)
            shares = [(apart_eur - it) / (apart_eur - best_eur) for it in (eur, childless_eur)]
            highs = f"{apart_eur - best_eur:.0f} EUR | {highs_s:.1f} s"
            own = f"{shares[0]:.1%} | {own_s:.3f} s | {shares[1]:.1%}"
            print(f"| {count} | {sum(map(len, offers))} | {highs} | {own} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60, help="HiGHS's time")
    parser.add_argument("--draws", type=int, default=2, help="districts of each size")
    parser.add_argument("--profile", default="bench", help="Cargo's")
    parser.add_argument("job", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("command", nargs="*")
    asked = parser.parse_args()
    if asked.job == "record":
        asyncio.run(record(asked.file, asked.command))
    else:
        compare(asked.file, asked.seconds, asked.draws, asked.profile)
